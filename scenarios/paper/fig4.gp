name = 'fig4'
width = 1100; height = 960
load 'style.gp'
stats data using 3 name 'observed' nooutput
stats data using (abs($5 - $6)) name 'miss' nooutput
set cbrange [observed_min:observed_max]
set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')
set autoscale xfix
set autoscale yfix
set size ratio -1
set tics out nomirror
unset grid
unset key
set xlabel 'Column of the grid'
set ylabel 'Row of the grid'

set multiplot layout 2, 2 title 'Fig. 4: clusters under the critical gain'
set title 'a) Observed field'
set cblabel 'ω_i (rad/s)'
plot data using 1:2:3 with image
set title 'b) After one second'
set cblabel 'dθ_i/dt (rad/s)'
plot data using 1:2:4 with image
set title 'c) Settled'
plot data using 1:2:5 with image
set title sprintf('d) Total-variation prediction, within %.0e rad/s of c)', miss_max)
plot data using 1:2:6 with image
unset multiplot
