"""The steps by which `OrbitEllipseFitter` measures an orbit."""
