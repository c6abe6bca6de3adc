from contextlib import ExitStack

from adapter import Job, run

from netmodes import disk, store
from netmodes.networks.robustness import Variant, compare_variants
from netmodes.shared_stages.recorded import node_positions
from netmodes.store.reading import open_tensor
from netmodes.tables.trust import robustness_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    files = zip(job.input.networks, job.input.tensors, job.input.series, strict=True)
    with ExitStack() as opened:
        variants = [
            Variant(
                name,
                store.load(networks),
                opened.enter_context(open_tensor(tensor)),
                node_positions(opened.enter_context(store.open_lazily(series))),
            )
            for name, (networks, tensor, series) in zip(job.params.variants, files, strict=True)
        ]
        result = compare_variants(variants)
    result.coords["changes"] = "variant", list(job.params.variants.values())
    job.save(result, job.output.robustness)
    disk.write_text(job.output.table, as_tsv(*robustness_table(result)))


run(main)
