"""Reading what was measured: any source gives blocks of columns, and those become slots."""
