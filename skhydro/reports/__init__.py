"""One function for each question: files go in, and a report comes out."""
