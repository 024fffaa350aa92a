"""A document as text, HTML, Markdown or LaTeX. Nothing here knows of pipes or of results."""
