"""Give the site the layout of the repository, so that one relative link works in both.

MkDocs takes only the files in docs/, but the pages also link to results, configs and the licence.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
PUBLISHED = [
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "configs/*.toml",
    "docs/*.css",
    "docs/*.md",
    "examples/*.*",
    "results/*.csv",
    "results/*.md",
    "results/*.png",
]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Return the theme's files, and the published ones at their paths in the repository."""
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path.relative_to(ROOT) for pattern in PUBLISHED for path in sorted(ROOT.glob(pattern))]
    published = [
        File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        for path in paths
    ]
    return Files(theme + published)
