"""Words, tables and figures for a staffing plan, shared by the chapter and the report."""
