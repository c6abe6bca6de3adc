from adapter import Job, run

from netmodes import disk, store
from netmodes.report.sections import draw_section
from netmodes.tables.networks import network_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    (report,), files = job.params.reports, dict(job.input.items())
    with disk.whole_folder(job.output.figures) as folder:
        draw_section(report, job.wildcards.model, files, job.lineage, folder)
        table = network_table(store.load(job.input.networks))
        disk.write_text(folder / "networks.tsv", as_tsv(*table))


run(main)
