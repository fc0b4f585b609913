# The layout of Figs. 3a and 3b.
load 'style.gp'
stats data index 'network' using 1 name 'nodes' nooutput
set logscale xy
set xrange [nodes_min / 1.1:nodes_max * 1.1]
set autoscale yfix
set offsets 0, 0, graph 0.05, graph 0.05
set ytics ()
set for [power = -4:1] for [digit in '1 2 3 5'] ytics add (digit * 10.0**power)
set xlabel 'Number of nodes N'
set ylabel 'Variance of the estimate ((rad/s)^2)'
set key top right
plot for [k = 1:3] data index 'network' using 1:k + 1:xticlabels(1) \
         with points linetype k pointsize 1.6 linewidth 1.5 title 'Network, component '.k, \
     for [k = 1:3] data index 'centralised' using 1:k + 1 \
         with lines linetype k title 'Centralised ML, component '.k
