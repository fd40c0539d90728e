"""From the bytes of a text file or workbook to rows of cells."""
