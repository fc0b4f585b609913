name = 'transition'
load 'style.gp'
stats data index 'bounds' using (lower = $1, upper = $2) nooutput
set title 'From clusters to one estimate, as K crosses its threshold' offset 0, 1
set logscale x
set autoscale xfix
set xlabel 'Gain K / critical gain'
set ylabel 'Settled dθ_i/dt of each node (rad/s)'
set arrow from lower, graph 0 to lower, graph 1 nohead dashtype 2
set arrow from upper, graph 0 to upper, graph 1 nohead dashtype 2
set arrow from 1, graph 0 to 1, graph 1 nohead
set label 'Lower bound (19)' at lower, graph 1 right offset 0, 0.7
set label 'Critical gain' at 1, graph 1 center offset 0, 0.7
set label 'Upper bound (19)' at upper, graph 1 center offset 0, 0.7
set key at 1.2, graph 0.95 left top
set rmargin 5
plot data index 'predicted' with lines linetype 1 title 'Prediction', \
     data index 'settled' with points linetype 2 pointtype 6 title 'Network'
