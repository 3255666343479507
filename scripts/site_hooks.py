"""MkDocs hooks that bring files from outside docs/ into the site.

The pages link to files of the repository by relative paths, so that they also work as plain
Markdown. Here the README becomes the home page, and each linked source file gets a page.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[)#])")
LANGUAGES = {".py": "python", ".c": "c", ".h": "c", ".patch": "diff", ".slurm": "bash"}


def on_files(files: Files, config) -> Files:
    linked = set(TOP_PAGES)
    for page in [*TOP_PAGES, *(f"docs/{file.src_uri}" for file in files.documentation_pages())]:
        linked |= {resolved(page, link) for link in RELATIVE_LINK.findall(read(page))}
    for path in sorted(linked):
        if not path.startswith("docs/") and (ROOT / path).is_file():
            content = read(path) if path in TOP_PAGES else listing(path)
            files.append(File.generated(config, site_path(path), content=content))
    return files


def on_page_markdown(markdown: str, page, **_) -> str:
    here = page.file.src_uri
    if here.startswith("source/"):
        return markdown
    origin = next((path for path, uri in TOP_PAGES.items() if uri == here), f"docs/{here}")

    def within_site(link: re.Match) -> str:
        target = site_path(resolved(origin, link[0]))
        return posixpath.relpath(target, posixpath.dirname(here) or ".")

    return RELATIVE_LINK.sub(within_site, markdown)


def read(path: str) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def resolved(page: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def site_path(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return TOP_PAGES.get(path, f"source/{path}.md")


def listing(path: str) -> str:
    language = LANGUAGES.get(Path(path).suffix, "text")
    header = "---\nsearch:\n  exclude: true\n---\n"
    return f"{header}# `{path}`\n\n````{language}\n{read(path)}````\n"
