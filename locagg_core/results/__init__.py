"""What leaves locagg: model files, tables, figures and the report."""
