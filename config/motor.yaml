# Zhu et al. 2020 (doi:10.1016/j.neuroimage.2020.116924): hand movements in HCP's MEG release.
# The frequencies and ranks default to that paper's. docs/method.md lists where we depart from it.
study:
  root: null  # the path of your study; `netmodes init PATH --preset NAME` fills it in
  layout: hcp
  task: Motort
  lock: TFLA  # the arrow that paces each movement, as in the paper; TEMG is the muscle's onset
conditions:
  - {name: left_hand, where: {limb: left_hand}}
  - {name: right_hand, where: {limb: right_hand}}
epochs: {tmin: -1.2, tmax: 1.2}
# The paper's own test, which finds something in most null data:
# statistics: {surrogate: phase, correction: paper}
