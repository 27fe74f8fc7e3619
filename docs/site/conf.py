"""Sphinx builds the manual from the repository's root, so that each link works in both places."""

from importlib import metadata

project, author, copyright = "lgp", "The lgp developers", "The lgp developers"
release = metadata.version("lgp")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.site.pages"]
root_doc = "README"
source_suffix = {".md": "markdown", ".ipynb": "markdown"}
include_patterns = ["*.md", "docs/*.md", "docs/notebooks/*.ipynb", "reports/*.md"]
myst_heading_anchors = 4

toc_object_entries = False
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"lgp {release}"
html_copy_source = html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["extra.css"]
html_additional_pages = {"index": "index.html"}
templates_path = ["templates"]
