"""Desikan's atlas as a volume in MNI space, which abagen ships with its subcortical regions."""

import shutil

import pandas as pd

from netmodes.sources.fsaverage import shipped


def desikan_volume(folder, prefix=""):
    """Copy the volume into `folder`, with a BIDS table of its names, and return its path."""
    folder.mkdir(exist_ok=True)
    table = pd.read_csv(shipped("abagen", "data/atlas-desikankilliany.csv"))
    names = pd.DataFrame({"index": table["id"], "name": prefix + table["label"]})
    names.to_csv(folder / "own_dseg.tsv", sep="\t", index=False)
    source = shipped("abagen", "data/atlas-desikankilliany.nii.gz")
    return shutil.copy(source, folder / "own_dseg.nii.gz")
