"""Results and stored records as rows, lines, figures and reports. The command line, screens and API only draw these."""
