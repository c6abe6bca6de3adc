from .compute.threads import use_threads as use_threads
from .connectivity.envelopes import envelope_connectivity as envelope_connectivity
from .connectivity.hilbert import hilbert_connectivity as hilbert_connectivity
from .connectivity.trials import trial_amplitude as trial_amplitude
from .connectivity.trials import trial_connectivity as trial_connectivity
from .connectivity.windows import window_connectivity as window_connectivity
from .decomposition.change_points import change_points as change_points
from .decomposition.coupled import fit_coupled as fit_coupled
from .decomposition.cp import fit_cp as fit_cp
from .decomposition.fourier_ica import fourier_ica as fourier_ica
from .decomposition.pca import envelope_pca as envelope_pca
from .decomposition.rank import sweep_ranks as sweep_ranks
from .errors import InputError as InputError
from .group_model.fit import fit_group_cp as fit_group_cp
from .networks.find import find_networks as find_networks
from .networks.whole_brain import whole_brain_test as whole_brain_test
from .report.brainnet import to_brainnet as to_brainnet
from .report.figures import plot as plot
from .results import load as load
from .statistics.contrasts import condition_contrast as condition_contrast
from .statistics.contrasts import group_difference as group_difference
from .statistics.features import feature_modulation as feature_modulation
from .statistics.modulation import task_modulation as task_modulation
from .stimulus.music import music_features as music_features
from .user_data.tensors import as_tensor as as_tensor

__version__: str
