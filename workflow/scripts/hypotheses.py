import json

from adapter import Job, run

from netmodes import disk, store
from netmodes.provenance.lineage import joined_settings
from netmodes.shared_stages.hypotheses import corrected
from netmodes.tables.subjects import subject_table
from netmodes.tables.tests import hypothesis_rows
from netmodes.text import as_tsv


def main(job: Job) -> None:
    results = corrected(list(map(store.load, job.input.found)), job.settings.statistics.alpha)
    disk.write_text(job.output.table, as_tsv(hypothesis_rows(results)))
    outputs = zip(job.output.hypotheses, job.output.subjects, strict=True)
    for result, columns, (file, table) in zip(results, job.params.columns, outputs, strict=True):
        settings, conditions = (json.loads(result.attrs[n]) for n in ("settings", "conditions"))
        store.save(result, file, joined_settings([settings, job.params.settings]))
        disk.write_text(table, as_tsv(*subject_table(result, conditions, columns)))


run(main)
