name = 'fig2a'
set title 'Fig. 2a: observation noise only'
load 'evolution.gp'
