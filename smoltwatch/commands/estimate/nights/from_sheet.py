"""From a `nights` sheet and the command's options to the estimate that they ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from estimators.catches import whole_catches
from estimators.nights import expand_weeks
from estimators.nights.shares import SpeciesEstimate, estimate_species
from estimators.run import RunEstimate
from estimators.season import NightCount, Season, arrange_season
from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import Sheet
from ingest.sheets.methods import nights as nightly_sheet
from ingest.sheets.methods.ignored import signs_of_a_share
from ingest.sheets.methods.lines import naming_lines
from smoltwatch.commands.estimate.nights.options import Gaps, NightsOptions
from smoltwatch.commands.sheet_command import SheetJob


@dataclass(frozen=True)
class NightsResult(RunEstimate):
    species: SpeciesEstimate | None


def read_nights(job: SheetJob) -> Sheet:
    return job.read(nightly_sheet.REQUIRED, nightly_sheet.OPTIONAL)


def season_of(sheet: Sheet, options: NightsOptions) -> Season:
    nightly = nightly_sheet.nightly_counts(sheet, options.minutes, options.night_hours)
    of_samples: list[str] = []
    with nightly.naming_rows():
        season = arrange_season(
            _without_samples(nightly.counts, of_samples),
            first=options.first.date() if options.first else None,
            last=options.last.date() if options.last else None,
            sill_share=options.sill_share,
            reviewer_cv=options.reviewer_cv,
            method=options.method,
        )
    warnings = [*nightly.warnings, *of_samples, *season.warnings]
    if marks := signs_of_a_share(sheet):
        warnings.append(
            f"the column {marks[0]!r} speaks of a trap that takes a share of the run, so this "
            "total may be only its catch; `estimate stratified` and the office work out the run"
        )
    return replace(season, warnings=warnings)


def _without_samples(counts: list[NightCount], warnings: list[str]) -> list[NightCount]:
    """As in the office, a catch that only sampled the species replaces no night's count."""
    caught = [c for c in counts if c.method == "trap" and c.count is not None]
    if len({c.night for c in caught}) < len(caught) or any((c.count or 0) < 0 for c in caught):
        return counts  # to be refused, by line
    whole = whole_catches(counts, warnings)
    return [
        replace(c, count=None) if c.method == "trap" and c.night not in whole else c for c in counts
    ]


def _run_of(sheet: Sheet, options: NightsOptions, gaps: Gaps) -> RunEstimate:
    season = season_of(sheet, options)
    if gaps == "week":
        return expand_weeks(season, options.variance)
    from estimators.gaps import model_gaps

    discharge = nightly_sheet.nightly_means(sheet, "discharge")
    temperature = nightly_sheet.nightly_means(sheet, "temperature")
    return model_gaps(season, discharge, temperature, options.seed)


def run_estimator(
    job: SheetJob, options: NightsOptions, gaps: Gaps, catches: Path | None, species: str | None
) -> Callable[[Sheet], NightsResult]:
    """What estimates a sheet, or a group of its rows, with the species' part if that is asked."""
    if (catches is None) != (species is None):
        raise InputError("--catches and --species go together: give both")
    columns = nightly_sheet.CATCH_REQUIRED, nightly_sheet.CATCH_OPTIONAL
    all_catches = job.read(*columns, path=catches) if catches else None

    def estimate(sheet: Sheet) -> NightsResult:
        run = _run_of(sheet, options, gaps)
        if all_catches is None or species is None:
            return NightsResult(**vars(run), species=None)
        caught = rows_of_the_group(job, sheet, all_catches)
        with naming_lines(caught):
            part = estimate_species(run, nightly_sheet.trap_catches(caught), species)
        run = replace(run, warnings=run.warnings + part.warnings)
        return NightsResult(**vars(run), species=part)

    return estimate


def rows_of_the_group(job: SheetJob, group: Sheet, catches: Sheet) -> Sheet:
    """With `--by`, the catches that belong to this group of nights, if their sheet says."""
    if not (job.by and catches.has(job.by)):
        return catches
    name = (group.labels(job.by)[0] or "").casefold()
    labels = enumerate(catches.labels(job.by))
    return catches.take([row for row, label in labels if label and label.casefold() == name])
