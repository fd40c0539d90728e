"""Setting a report as HTML or PDF, and drawing its figures as PNG or SVG."""
