"""From a file, --set and [scan] to a document, and the report of its problems."""
