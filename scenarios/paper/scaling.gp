name = 'scaling'
width = 1400; height = 560
load 'style.gp'
topologies = 'ring small-world scale-free'
stats data index 'ring' using 1 name 'nodes' nooutput
set logscale x 2
set logscale y
set xrange [nodes_min / 1.3:nodes_max * 1.3]
set format y '10^{%T}'
set xlabel 'Number of nodes N'
set bmargin 6
set key at screen 0.5, screen 0.02 center bottom horizontal maxcolumns 4

set multiplot layout 1, 3 title 'Section 5.2: scaling with the topology, as means over random draws'
set title 'Algebraic connectivity'
set ylabel 'λ_2 (links of weight 1)'
plot for [k = 1:3] data index word(topologies, k) using 1:2 \
         with linespoints linetype k dashtype 3 pointsize 1.4 title word(topologies, k), \
     data index 'equation-25' with lines linecolor 'black' title 'Equation (25)'
unset key
set title 'Upper bound (19) on the threshold'
set ylabel 'Gain K (rad/s, at c_i = 1)'
plot for [k = 1:3] data index word(topologies, k) using 1:3 \
         with linespoints linetype k dashtype 3 pointsize 1.4
set title 'Critical gain: the exact threshold'
unset logscale y
set format y '%g'
set yrange [0:*]
plot for [k = 1:3] data index word(topologies, k) using 1:4 \
         with linespoints linetype k dashtype 3 pointsize 1.4
unset multiplot
