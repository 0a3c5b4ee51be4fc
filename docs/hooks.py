"""MkDocs hooks that add vignettes/, which lies beside docs/, to the site.

Links are written as they work in the repository. The site has docs/ as its root.
"""

from pathlib import Path

from mkdocs.structure.files import File


def on_files(files, config):
    root = Path(config.docs_dir).parent
    for path in sorted((root / "vignettes").rglob("*.*")):
        name = path.relative_to(root).as_posix()
        files.append(File(name, str(root), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("../vignettes/", "vignettes/").replace("](../docs/", "](../")
