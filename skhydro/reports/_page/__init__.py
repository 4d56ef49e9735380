"""The page on which reports are shown."""
