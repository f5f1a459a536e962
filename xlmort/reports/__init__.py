"""Results to blocks and workbooks."""
