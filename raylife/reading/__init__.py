"""From a file to a table of typed columns. It knows no kind of data, and gives no column a role."""
