"""What the report, the terminal and the workbook say about a book."""
