"""Where the package's files lie, and the names of a run's files and folders."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# In a wheel the workflow lies inside the package, and in a checkout beside it.
WORKFLOW = (PACKAGE if (PACKAGE / "workflow").is_dir() else PACKAGE.parent) / "workflow"

WORK_FOLDER, ANALYSES_FOLDER, FIGURES_FOLDER = "work", "analyses", "figures"

# What the user gets of each analysis, and of several together. A result may add other tables.
RESULTS_FILE, REPORT_FILE, ALL_RESULTS_FILE = "results.h5", "report.html", "all_results.tsv"
TEXT_FILES = (
    "ranking.tsv",
    "selected.tsv",
    "sets.tsv",
    "dropped.tsv",
    "ranking.rnk",
    "summary.json",
)
OVERVIEW_FILES = (REPORT_FILE, "overview.tsv", ALL_RESULTS_FILE)
OVERVIEW_LINK = f"../../{REPORT_FILE}"  # from an analysis's report

# In a work folder.
STAMPS_FOLDER, INPUTS_FILE, SIZES_FILE = "stamps", "inputs.json", "sizes.json"
QUESTIONS_FILE, PUBLISHED_FILE = "questions.json", "published.json"
# Finished files wait here to be put in place: those made step by step, those made in one job,
# and the overview's.
STAGED_FOLDER, WHOLE_FOLDER, OVERVIEW_FOLDER = "staged", "whole", "overview"
