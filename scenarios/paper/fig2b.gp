name = 'fig2b'
set title 'Fig. 2b: observation noise and coupling noise'
load 'evolution.gp'
