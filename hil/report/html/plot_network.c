/* The figure of the network with its links. */
#include "hil/report/html/page_private.h"

#include <igraph.h>

#define MAX_NODES 3000
#define MAX_LINKS 16000
#define MAX_LINKS_IF_DENSE 2000 /* more would only make a grey disc */
#define DENSE_DEGREE 40
#define MAX_NAMED 24
#define LONGEST_NAME 24
#define HEIGHT_PX 290.0
#define NODE_PX 9.0          /* the radius of one that is named */
#define MAX_SPRING_NODES 150 /* a spring model takes a time that grows with the pairs */
#define LANDMARKS 4
#define SMOOTHINGS 3

typedef struct {
    const ent_sensors *ids;
    const ent_graph *graph;
    ent_point *points;
    bool is_in_metres, is_a_circle;
    double left_px, right_px, bottom_px; /* of the plot's box */
    double units_per_px;
    ent_span x, y;
} drawing;

typedef struct {
    double x, y, half_width, half_height;
} box;

/* A calibration lists each link twice, once each way. */
static void take_calibration(ent_sensors *ids, ent_graph *g, const json_t *calibration)
{
    const json_t *item;
    for (size_t k = 0; (item = json_array_get(json_object_get(calibration, "radios"), k)); k++)
        ent_sensors_intern(ids, ent_text_at(item, "node"));
    g->node_count = ids->count;
    for (size_t k = 0; (item = json_array_get(json_object_get(calibration, "links"), k)); k++) {
        const size_t from = ent_sensors_find(ids, ent_text_at(item, "from_node"));
        const size_t to = ent_sensors_find(ids, ent_text_at(item, "to_node"));
        if (from < to && to != ENT_NO_NODE && json_is_true(json_object_get(item, "used")))
            ent_graph_add(g, from, to);
    }
}

static void by_springs(ent_point *points, size_t count, const igraph_t *graph)
{
    const igraph_integer_t n = (igraph_integer_t)count;
    igraph_matrix_t places;
    igraph_matrix_init(&places, 0, 0);
    igraph_layout_kamada_kawai(graph, &places, false, 30 * n, 0, (double)n, NULL, NULL, NULL, NULL,
                               NULL);
    for (igraph_integer_t i = 0; i < n; i++)
        points[i] = (ent_point){{MATRIX(places, i, 0), MATRIX(places, i, 1)}};
    igraph_matrix_destroy(&places);
}

/* Faloutsos and Lin's FastMap: each axis runs between two nodes that are far apart in what the
 * axes before it leave unexplained. */
static void by_landmarks(ent_point *points, size_t count, const igraph_t *graph)
{
    igraph_matrix_t hops;
    igraph_matrix_init(&hops, 0, 0);
    double *squares = ent_alloc(count, sizeof *squares);
    for (size_t axis = 0; axis < 2; axis++) {
        size_t landmark = 0;
        double *places = ent_alloc(count, sizeof *places);
        double length = 1;
        for (int turn = 0; turn < LANDMARKS; turn++) {
            igraph_distances(graph, &hops, igraph_vss_1((igraph_integer_t)landmark),
                             igraph_vss_all(), IGRAPH_ALL);
            size_t farthest = 0;
            for (size_t i = 0; i < count; i++) {
                const double distance = MATRIX(hops, 0, (igraph_integer_t)i);
                const double square = (isfinite(distance) ? ent_square(distance) : 0) -
                                      ent_square(points[i].at_m[0] - points[landmark].at_m[0]);
                length = i == landmark ? sqrt(fmax(squares[i], 1)) : length;
                places[i] = squares[i] - square;
                squares[i] = square;
                farthest = square > squares[farthest] ? i : farthest;
            }
            landmark = farthest;
        }
        for (size_t i = 0; i < count; i++)
            points[i].at_m[axis] = places[i] / (2 * length);
        free(places);
    }
    free(squares);
    igraph_matrix_destroy(&hops);
}

/* Moves each node halfway to its neighbours' mean, since whole hops put many nodes on one spot. */
static void smooth(ent_point *points, const ent_graph *g)
{
    ent_point *sums = ent_alloc(g->node_count, sizeof *sums);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const size_t *ends = g->edges[arc / 2].ends;
        double *sum = sums[ends[arc % 2]].at_m;
        sum[0] += points[ends[1 - arc % 2]].at_m[0];
        sum[1] += points[ends[1 - arc % 2]].at_m[1];
        sum[2]++;
    }
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t axis = 0; axis < 2 && sums[i].at_m[2] > 0; axis++)
            points[i].at_m[axis] =
                (points[i].at_m[axis] + sums[i].at_m[axis] / sums[i].at_m[2]) / 2;
    free(sums);
}

/* A point for each node, in no unit, with neighbours near each other. The result is repeatable. */
static void lay_out_by_links(ent_point *points, const ent_graph *g)
{
    igraph_vector_int_t ends;
    igraph_vector_int_init(&ends, 2 * (igraph_integer_t)g->edge_count);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        VECTOR(ends)[arc] = (igraph_integer_t)g->edges[arc / 2].ends[arc % 2];
    igraph_t graph;
    igraph_create(&graph, &ends, (igraph_integer_t)g->node_count, IGRAPH_UNDIRECTED);
    (g->node_count <= MAX_SPRING_NODES ? by_springs : by_landmarks)(points, g->node_count, &graph);
    for (int pass = 0; pass < SMOOTHINGS && g->node_count > MAX_SPRING_NODES; pass++)
        smooth(points, g);
    igraph_destroy(&graph);
    igraph_vector_int_destroy(&ends);
}

/* At their positions, on a grid, on a circle, or by their links. */
static void lay_out(drawing *s, const ent_outline *scenario)
{
    const size_t count = s->ids->count;
    const size_t columns = ent_grid_columns(scenario, count);
    const bool is_dense = s->graph->edge_count > count * (count - 1) / 3 || count < 3;
    s->is_in_metres = scenario->points && scenario->problem.sensors.count == count;
    s->is_a_circle = !s->is_in_metres && columns == 0 && (is_dense || scenario->is_ring);
    s->points = ent_alloc(count, sizeof *s->points);
    for (size_t i = 0; i < count; i++) {
        const double angle_rad = 2 * M_PI * (double)i / (double)count;
        if (s->is_in_metres)
            s->points[i] = scenario->points[i];
        else if (columns > 0)
            s->points[i] = (ent_point){{(double)(i % columns), floor((double)i / (double)columns)}};
        else if (s->is_a_circle)
            s->points[i] = (ent_point){{sin(angle_rad), cos(angle_rad)}};
    }
    if (!s->is_in_metres && columns == 0 && !s->is_a_circle)
        lay_out_by_links(s->points, s->graph);
}

/* Sets the plot's box and ranges, so that both axes have one scale. */
static void fit(drawing *s, bool has_colours)
{
    const bool is_named = s->ids->count <= MAX_NAMED;
    s->left_px = s->is_in_metres ? 70 : 8;
    s->bottom_px = s->is_in_metres ? ENT_MAP_BOTTOM_PX : 8;
    s->right_px = has_colours ? ENT_MAP_RIGHT_PX : ENT_FIGURE_WIDTH_PX - 20;
    s->x = s->y = ENT_NO_SPAN;
    for (size_t i = 0; i < s->ids->count; i++) {
        ent_span_add(&s->x, s->points[i].at_m[0]);
        ent_span_add(&s->y, s->points[i].at_m[1]);
    }
    const double width_px = s->right_px - s->left_px;
    s->units_per_px = fmax((s->x.max - s->x.min) / (width_px - (is_named ? 80 : 16)),
                           (s->y.max - s->y.min) / (HEIGHT_PX - (is_named ? 64 : 16)));
    s->units_per_px = s->units_per_px > 0 ? s->units_per_px : 0.01;
    const double x = (s->x.min + s->x.max) / 2;
    const double y = (s->y.min + s->y.max) / 2;
    s->x = (ent_span){x - width_px / 2 * s->units_per_px, x + width_px / 2 * s->units_per_px};
    s->y = (ent_span){y - HEIGHT_PX / 2 * s->units_per_px, y + HEIGHT_PX / 2 * s->units_per_px};
}

static bool is_free(const drawing *s, box b, const box *taken, size_t count)
{
    for (const box *other = taken; other < taken + count; other++)
        if (fabs(b.x - other->x) < b.half_width + other->half_width &&
            fabs(b.y - other->y) < b.half_height + other->half_height)
            return false;
    return b.x >= b.half_width && b.x + b.half_width <= s->right_px - s->left_px &&
           b.y >= b.half_height && b.y + b.half_height <= HEIGHT_PX;
}

/* Places a node's name: away from the middle if there is room, and never over a node or a name. */
static bool find_room(const drawing *s, box node, box *name, const box *taken, size_t count)
{
    const double across = name->half_width + NODE_PX + 1;
    const double up = copysign(name->half_height + NODE_PX + 1, node.y - HEIGHT_PX / 2);
    const double out = copysign(across, node.x - (s->right_px - s->left_px) / 2);
    const double slid = fmax(name->half_width - node.x,
                             fmin(0, s->right_px - s->left_px - node.x - name->half_width));
    const double steps[][2] = {{slid, up}, {out, 0}, {slid, -up}, {-out, 0}};
    for (size_t k = 0; k < ENT_COUNT(steps); k++) {
        name->x = node.x + steps[k][0] * (1 + 1e-9);
        name->y = node.y + steps[k][1];
        if (is_free(s, *name, taken, count))
            return true;
    }
    return false;
}

static void write_names(ent_figure *f, const drawing *s)
{
    const size_t count = s->ids->count;
    box taken[2 * MAX_NAMED];
    for (size_t i = 0; i < count; i++)
        taken[i] = (box){(s->points[i].at_m[0] - s->x.min) / s->units_per_px,
                         (s->points[i].at_m[1] - s->y.min) / s->units_per_px, NODE_PX, NODE_PX};
    size_t placed = 0;
    ent_figure_block(f, "names", "name, x, y");
    for (size_t i = 0; i < count; i++) {
        const char *id = s->ids->items[i].id;
        box name = {0, 0, ent_figure_width_px(id, LONGEST_NAME) / 2 + 2, 9};
        if (!find_room(s, taken[i], &name, taken, count + placed))
            continue;
        taken[count + placed++] = name;
        ent_figure_text(f, id, LONGEST_NAME);
        ENT_ROW(f, s->x.min + name.x * s->units_per_px, s->y.min + name.y * s->units_per_px);
    }
    if (placed > 0)
        ent_figure_plot(f, NULL, "data index 'names' using 2:3:1 with labels textcolor rgb ink");
    if (placed < count)
        ent_add(&f->caption, " Names with no room are left out.");
}

static void write_links(ent_figure *f, const drawing *s)
{
    const ent_graph *g = s->graph;
    ent_random random = ent_random_stream(0, "links to draw", 0);
    const double max =
        2 * g->edge_count > DENSE_DEGREE * g->node_count ? MAX_LINKS_IF_DENSE : MAX_LINKS;
    size_t drawn = 0;
    ent_figure_block(f, "links", "x, y; a blank line after each link");
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        if (ent_random_uniform(&random, 0, (double)g->edge_count) > max)
            continue;
        for (size_t end = 0; end < 2; end++)
            ENT_ROW(f, s->points[edge->ends[end]].at_m[0], s->points[edge->ends[end]].at_m[1]);
        ent_figure_row(f, NULL, 0);
        drawn++;
    }
    ent_add(&f->caption, "%s and %s", ent_counted(g->node_count, "node").text,
            ent_counted(g->edge_count, "link").text);
    if (drawn < g->edge_count)
        ent_add(&f->caption, ", of which %s are drawn", ent_counted(drawn, "").text);
    ent_add(&f->caption, s->is_in_metres ? ", seen from above." : "; not to scale.");
    if (drawn > 0)
        ent_figure_plot(f, NULL,
                        "data index 'links' with lines linecolor rgb '#b4bec9' linewidth %g",
                        drawn > 300 ? 0.35 : 1.1);
}

/* Links that are heard only one way get an arrow to the listener. */
static void write_arrows(ent_figure *f, const drawing *s)
{
    size_t drawn = 0;
    for (size_t arc = 0; arc < 2 * s->graph->edge_count; arc++) {
        const ent_edge *edge = &s->graph->edges[arc / 2];
        if (edge->heard[arc % 2] == 0 || edge->heard[1 - arc % 2] > 0)
            continue;
        const double *to = s->points[edge->ends[arc % 2]].at_m;
        const double *from = s->points[edge->ends[1 - arc % 2]].at_m;
        if (drawn++ == 0)
            ent_figure_block(f, "arrows", "x, y, dx, dy");
        ENT_ROW(f, from[0], from[1], 0.7 * (to[0] - from[0]), 0.7 * (to[1] - from[1]));
    }
    if (drawn == 0)
        return;
    ent_figure_plot(f, NULL,
                    "data index 'arrows' with vectors head filled size screen 0.02, 22 fixed "
                    "linecolor rgb grey");
    ent_add(&f->caption, " Arrows: heard one way only.");
}

static double colour_of(const ent_outcome *o, const char *id)
{
    const ent_node_outcome *node = o && !o->is_single_node ? ent_outcome_find(o, id) : NULL;
    if (!node)
        return (double)NAN;
    return o->is_clustered ? *node->estimate : *node->reading;
}

static void set_axes(ent_figure *f, const drawing *s)
{
    ent_chart_frame(f, s->left_px, s->bottom_px, HEIGHT_PX);
    ent_figure_command(f, "set rmargin at screen %.4f", s->right_px / ENT_FIGURE_WIDTH_PX);
    ent_figure_axis(f, "x", s->x, s->is_in_metres ? "x (m)" : "");
    ent_figure_axis(f, "y", s->y, s->is_in_metres ? "y (m)" : "");
    if (!s->is_in_metres)
        ent_figure_command(f, "unset xtics; unset ytics; unset border; unset grid");
}

static void draw(ent_page *p, drawing *s, const ent_outcome *o)
{
    const size_t count = s->ids->count;
    double values[MAX_NODES];
    ent_span colours = ENT_NO_SPAN;
    bool has_colours = true;
    for (size_t i = 0; i < count; i++) {
        values[i] = colour_of(o, s->ids->items[i].id);
        ent_span_add(&colours, values[i]);
        has_colours &= isfinite(values[i]) != 0;
    }
    const double offset = ent_span_offset(colours);
    fit(s, has_colours);
    ent_figure *f = ent_page_figure(p, "network", "Network");
    write_links(f, s);
    if (count <= MAX_NAMED)
        write_arrows(f, s);
    ent_figure_block(f, "nodes", "x, y, value");
    for (size_t i = 0; i < count; i++)
        ENT_ROW(f, s->points[i].at_m[0], s->points[i].at_m[1], values[i] - offset);
    set_axes(f, s);
    if (has_colours)
        ent_chart_colour_bar(f, colours, offset, o->is_clustered ? "Estimate" : "Reading", o->unit);
    if (has_colours && o->size > 1)
        ent_add(&f->caption, " Colour: component 0.");
    ent_figure_plot(
        f, NULL, "data index 'nodes' using 1:2%s pointsize %.2f",
        has_colours ? ":3 with points pointtype 7 palette" : " with points linetype 1",
        fmin(1.4, fmax(0.3, s->is_a_circle ? 50 / (double)count : 7 / sqrt((double)count))));
    if (count <= MAX_NAMED)
        write_names(f, s);
    /* gnuplot 5.4 ignores noenhanced after `with labels`. */
    ent_figure_command(f, "set termoption noenhanced");
}

void ent_draw_network(ent_page *p, const ent_outcome *o, const json_t *calibration)
{
    ent_sensors ids = {0};
    ent_graph measured = {0};
    if (!ent_holds_balances(calibration))
        take_calibration(&ids, &measured, calibration);
    drawing s = {.ids = &ids, .graph = &measured};
    if (measured.edge_count == 0)
        s = (drawing){.ids = &p->scenario.problem.sensors, .graph = &p->scenario.problem.graph};
    if (s.graph->node_count > 1 && s.graph->node_count <= MAX_NODES) {
        lay_out(&s, &p->scenario);
        draw(p, &s, o);
    }
    free(s.points);
    ent_graph_free(&measured);
    ent_sensors_free(&ids);
}
