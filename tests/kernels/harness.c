/* Runs every kernel on odd sizes and check degrees from 1 to 100, and prints a checksum for each.
 * It needs no Python, so it also runs under sanitizers and emulators. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

static const Kernels *kernels;
static int vector_bytes;
static uint64_t random_state, checksums[8];
static const char *names[] = {"noise",      "learned",         "float-lanes",
                              "int8-lanes", "int8-circulants", "int8-layers", "demapper", "search"};
static Waterfall waterfall;

static int below(int limit)
{
    random_state = random_state * 6364136223846793005u + 1;
    return (random_state >> 33) % limit;
}

/* Callers' arrays get no slack; the kernels' own get the one vector that they are promised. */
static void *exact(size_t size) { return calloc(size ? size : 1, 1); }
static void *roomy(size_t size) { return exact(size + WIDEST_VECTOR); }

static void digest(int which, const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        checksums[which] = (checksums[which] ^ ((const uint8_t *)data)[i]) * 1099511628211u;
}

/* Layer i has 1 + (first_degree + i) % blocks circulants of size z. */
static Graph make_graph(int layers, int blocks, int z, int first_degree)
{
    const int checks = layers * z, columns = blocks * z, most = layers * blocks;
    int32_t *layer_start = exact(4 * (layers + 1)), *block = exact(4 * most), *shift = exact(4 * most);
    int32_t *edge_start = exact(4 * (checks + 1)), *edge_column = exact(4 * most * z), max_degree = 0;
    int32_t *order = exact(4 * layers);
    for (int layer = 0; layer < layers; layer++) {
        order[layer] = layers - 1 - layer;
        const int degree = 1 + (first_degree + layer) % blocks, first = layer_start[layer],
                  from = below(blocks - degree + 1);
        layer_start[layer + 1] = first + degree;
        max_degree = degree > max_degree ? degree : max_degree;
        for (int i = 0; i < degree; i++)
            block[first + i] = from + i, shift[first + i] = below(z);
        for (int row = layer * z; row < (layer + 1) * z; row++) {
            edge_start[row + 1] = edge_start[row] + degree;
            for (int i = 0; i < degree; i++)
                edge_column[edge_start[row] + i] = block[first + i] * z + (shift[first + i] + row) % z;
        }
    }
    return (Graph){.checks = checks,
                   .columns = columns,
                   .edges = edge_start[checks],
                   .max_degree = max_degree,
                   .edge_start = edge_start,
                   .edge_column = edge_column,
                   .lifting = z,
                   .layer_start = layer_start,
                   .layer_block = block,
                   .layer_shift = shift,
                   .core_layers = (layers + 1) / 2,
                   .layer_order = order};
}

static int degree_of(const Graph *graph, int check)
{
    return check < graph->checks ? graph->edge_start[check + 1] - graph->edge_start[check] : 0;
}

static int32_t *padding(const Graph *graph, int count)
{
    int32_t *columns = exact(4 * count);
    for (int i = 0; i < count; i++)
        columns[i] = graph->columns;
    return columns;
}

static void lay_out(Graph *graph)
{
    const int lanes = vector_bytes / 4, checks = graph->checks,
              groups = (checks + vector_bytes - 1) / vector_bytes;
    int32_t *slot_start = exact(4 * (checks + 1)), *group_start = exact(4 * (groups + 1));
    for (int check = 0; check < checks; check++) {
        const int group = check / vector_bytes,
                  end = group_start[group] + degree_of(graph, check) * vector_bytes;
        slot_start[check + 1] = slot_start[check] + (degree_of(graph, check) + lanes - 1) / lanes * lanes;
        group_start[group + 1] = end > group_start[group + 1] ? end : group_start[group + 1];
    }
    int32_t *slot_column = padding(graph, slot_start[checks]),
            *group_column = padding(graph, group_start[groups]);
    int32_t *column_start = exact(4 * (graph->columns + 2)), *column_check = exact(4 * graph->edges),
            *column_entry = exact(4 * graph->edges);
    for (int edge = 0; edge < graph->edges; edge++)
        column_start[graph->edge_column[edge] + 2]++;
    for (int column = 0; column <= graph->columns; column++)
        column_start[column + 1] += column_start[column];
    for (int check = 0; check < checks; check++)
        for (int i = 0; i < degree_of(graph, check); i++) {
            const int column = graph->edge_column[graph->edge_start[check] + i],
                      at = column_start[column + 1]++;
            column_check[at] = check;
            column_entry[at] = group_start[check / vector_bytes] + i * vector_bytes + check % vector_bytes;
            slot_column[slot_start[check] + i] = group_column[column_entry[at]] = column;
        }
    graph->slot_start = slot_start, graph->slot_column = slot_column;
    graph->group_start = group_start, graph->group_column = group_column;
    graph->column_start = column_start, graph->column_check = column_check;
    graph->group_entries = group_start[groups];

    const int fanout = graph->fanout = (int[]){1, 3, 4}[graph->max_degree % 3];
    int32_t *first_entry = exact(4 * checks), *targets = exact(4 * fanout * graph->columns),
            *copies = exact(8 * graph->edges);
    for (int check = 0; check < checks; check++)
        first_entry[check] = group_start[check / vector_bytes] + check % vector_bytes;
    for (int column = 0; column < graph->columns; column++) {
        const int first = column_start[column], degree = column_start[column + 1] - first,
                  own = graph->group_entries + column;
        for (int i = 0; i < fanout && degree; i++)
            targets[column * fanout + i] = degree > fanout ? own : column_entry[first + i % degree];
        for (int i = 0; i < degree && degree > fanout; i++, graph->busy_count++)
            copies[2 * graph->busy_count] = column_entry[first + i], copies[2 * graph->busy_count + 1] = own;
    }
    graph->first_entry = first_entry, graph->level_targets = targets, graph->busy_copies = copies;
}

static void run_learned(Graph *graph, Rule rule, const float *llr)
{
    lay_out(graph);
    const int entries = graph->group_entries, checks = graph->checks, columns = graph->columns,
              slots = graph->slot_start[checks];
    Beliefs beliefs = {.graph = graph,
                       .rule = rule,
                       .budget = 3 * graph->edges,
                       .stop_at_once = 1,
                       .posterior = roomy(4 * (columns + WIDEST_VECTOR)),
                       .message = roomy(4 * slots),
                       .parity = roomy(checks),
                       .scratch = roomy(4 * (4 * graph->max_degree + WIDEST_VECTOR)),
                       .entry_level = roomy(entries + columns),
                       .seen = roomy(entries),
                       .has_run = roomy(checks)};
    uint8_t *table = exact(STATES), *cost = roomy(checks);
    for (int state = 0; state < STATES; state++)
        table[state] = 150 + below(40);
    memset(cost + checks, 255, WIDEST_VECTOR);
    Chooser chooser = {table,
                       cost,
                       roomy(checks),
                       roomy(checks),
                       roomy(2 * (checks + WIDEST_VECTOR)),
                       roomy(checks),
                       roomy(checks),
                       roomy(4 * checks),
                       roomy(4 * checks),
                       roomy(columns)};
    float *proposed = roomy(4 * slots);
    kernels->start(&beliefs, llr);
    memcpy(beliefs.seen, beliefs.entry_level, entries);
    for (int round = 0; round < 12; round++) {
        kernels->observe(&beliefs, &chooser);
        const int count = kernels->choose(graph, &chooser, round % 2 ? 1.3f : 0.3f), check = below(checks);
        kernels->run(&beliefs, chooser.chosen, count);
        kernels->propose(&beliefs, check, proposed);
        kernels->remember(&beliefs, check);
        digest(1, proposed + graph->slot_start[check], 4 * degree_of(graph, check));
        digest(1, chooser.chosen, 4 * count);
    }
    digest(1, beliefs.posterior, 4 * columns);
}

static void run_batch(int which, BatchKernel kernel, const Graph *graph, Rule rule, const void *llr,
                      int is_int8, int frames)
{
    const int columns = graph->columns, info_bits = (columns + 1) / 2, cancelled = 0;
    int32_t *info = exact(4 * info_bits);
    uint32_t *masks = exact(4 * columns);
    for (int i = 0; i < info_bits; i++)
        info[i] = i, masks[i] = (i * 7 + 3) % 4;
    const Ending ending = {.max_iterations = which > 2 && graph->edges < 300 && frames < 5 ? 40 : 3, /* enough for restarts */
                           .info_bits = info_bits,
                           .info_column = info,
                           .info_end = info_bits,
                           .crc_mask = frames % 2 ? masks : NULL,
                           .after_each_layer = which == 5};
    const Batch batch = {frames,
                         llr,
                         is_int8,
                         exact(frames * columns),
                         exact(frames),
                         exact(8 * frames),
                         exact(4 * frames * columns),
                         &cancelled};
    kernel.decode(graph, &rule, &ending, &batch, exact(kernel.workspace_bytes(graph, &rule)));
    digest(which, batch.codewords, frames * columns);
    digest(which, batch.valid, frames);
    digest(which, batch.messages, 8 * frames);
    digest(which, batch.posteriors, 4 * frames * columns);
}

/* What only the circulant kernel does: tables, doubled diagonals and staircases. */
static void run_layers(Graph graph, Rule rule, const float *llr, int frames)
{
    const int layers = graph.checks / graph.lifting, diagonals = graph.layer_start[layers];
    float *table = exact(4 * layers * LAYER_STATES);
    for (int i = 0; i < layers * LAYER_STATES; i++)
        table[i] = below(100) * 0.01f;
    int32_t *block = memcpy(exact(4 * diagonals), graph.layer_block, 4 * diagonals);
    for (int i = graph.layer_start[1] + 1; i < diagonals; i++)
        block[i] = block[i] > block[i - 1] && !below(3) ? block[i - 1] : block[i];
    graph.layer_block = block;
    graph.has_staircase = graph.columns > graph.checks && below(2);
    graph.edges -= graph.has_staircase;
    run_batch(5, kernels->int8_circulants, &graph, rule, llr, 0, frames);
    rule.layer_table = table;
    run_batch(5, kernels->int8_circulants, &graph, rule, llr, 0, frames);
}

/* With random networks, which make every kind of choice both ways. */
static void run_search(const Graph *graph, Rule rule, const float *llr, int frames, int lanes)
{
    const int columns = graph->columns, info_bits = (columns + 1) / 2, cancelled = 0;
    float networks[CHOICES * HIDDEN_UNITS * UNIT_WEIGHTS], surprise[129];
    kernels->noise(columns, NULL, 0, 0.3f, networks, sizeof networks / sizeof *networks);
    for (int i = 0; i < 129; i++)
        surprise[i] = 4.0f / (6 + i * i);
    int32_t *info = exact(4 * info_bits);
    for (int i = 0; i < info_bits; i++)
        info[i] = i;
    rule.minima = 3;
    const Ending ending = {.info_bits = info_bits, .info_column = info, .info_end = info_bits};
    const SearchPlan plan = {lanes, graph->edges < 100 ? 8 : 2, 5, -0.5f, 1, 2, graph->checks, networks, surprise};
    const Batch batch = {frames, llr, 0, exact(frames * columns), exact(frames), exact(8 * frames),
                         exact(4 * frames * columns), &cancelled};
    int64_t *unsent = exact(8 * frames);
    void *workspace = exact(kernels->search.workspace_bytes(graph, &plan));
    kernels->search.decode(graph, &rule, &ending, &plan, &batch, unsent, workspace);
    digest(7, batch.valid, frames);
    digest(7, batch.posteriors, 4 * frames * columns);
    digest(7, unsent, 8 * frames);
    Lessons lessons[CHOICES];
    for (int i = 0; i < CHOICES; i++)
        lessons[i] = (Lessons){70, 0, exact(4 * 70 * FEATURES), exact(4 * 70)};
    kernels->search.practise(graph, &rule, &ending, &plan, &batch, exact(frames * columns), lessons, workspace);
    for (int i = 0; i < CHOICES; i++)
        digest(7, lessons[i].features, 4 * 70 * FEATURES), digest(7, lessons[i].worth, 4 * 70);
}

static void run_case(int layers, int blocks, int z, int first_degree, int frames)
{
    Graph graph = make_graph(layers, blocks, z, first_degree);
    const int count = frames * graph.columns;
    Rule rule = {first_degree % 2 ? MIN_SUM : SUM_PRODUCT, 0.9f, 0.1f, 2 + first_degree / 2 % 2,
                 .restarts_if_trapped = 1, .waterfall = &waterfall};
    for (int i = 0; i < 16; i++) {
        for (int degree = 0; degree < RULE_DEGREES; degree++)
            rule.correction[degree][i] = (16 + degree / 4 - i) / 4, rule.shrink[degree] = degree / 8;
    }
    waterfall.info_bits = (graph.columns + 1) / 2;
    for (int i = 0; i < WATERFALL_RATES; i++)
        waterfall.doubt[i] = 3 - i / 24.0f, waterfall.depth[i] = 3 - i / 20.0f,
        waterfall.lever[i] = 1 + i / 40.0f;
    const float oddities[] = {NAN, INFINITY, -INFINITY, 0, -0.0f, 3e38f, 1e-42f};
    float *llr = exact(4 * count);
    int8_t *bytes = exact(count);
    kernels->noise(count, exact(count), 5, 3, llr, count);
    digest(0, llr, 4 * count);
    for (int i = 0; i < count; i++) {
        bytes[i] = below(256) - 128;
        llr[i] = below(50) ? llr[i] : oddities[below(7)];
    }
    run_learned(&graph, rule, llr);
    run_batch(2, kernels->float_lanes, &graph, rule, llr, 0, frames);
    for (int is_int8 = 0; is_int8 < 2; is_int8++) {
        run_batch(3, kernels->int8_lanes, &graph, rule, is_int8 ? (void *)bytes : llr, is_int8, frames);
        run_batch(4, kernels->int8_circulants, &graph, rule, is_int8 ? (void *)bytes : llr, is_int8, frames);
    }
    run_layers(graph, rule, llr, frames < 3 ? frames : 3);
    if (graph.edges < 300 && first_degree % 4 == 0)
        run_search(&graph, rule, llr, frames < 18 ? frames : 18, first_degree % 12 == 4 ? MOST_LANES : FEWEST_LANES);
}

static void run_demapper(int bits, int count)
{
    const int stride = (count + SYMBOL_BLOCK - 1) / SYMBOL_BLOCK * SYMBOL_BLOCK, size = 4 * stride;
    float *points = exact(8 << bits), *received = exact(8 * count), *known = exact(size);
    float *precisions = exact(size), peaks[NOISE_WIDTHS * NOISE_STATES];
    const float oddities[] = {NAN, INFINITY, 0, 3e38f, 1e-42f, 30};
    kernels->noise(bits, NULL, 0, 0.7f, points, 2 << bits);
    kernels->noise(count, NULL, 0, 0.7f, received, 2 * count);
    for (int i = 0; i < count; i++) {
        known[i] = below(8) ? 0 : 1 - 2 * below(2), precisions[i] = below(100);
        if (!below(30))
            received[2 * i] = oddities[below(6)];
    }
    for (int i = 0; i < NOISE_WIDTHS * NOISE_STATES; i++)
        peaks[i] = (1 + below(100)) * 0.01f;
    const Symbols symbols = {count,       stride,      exact(size), exact(size), exact(bits * size), known,
                             exact(size), exact(size), exact(size), exact(size), exact(size),
                             exact(size + 4 * NEIGHBOURS)};
    kernels->demapper.load(&symbols, received, 0.8f, -0.6f);
    const Refit refit = kernels->demapper.survey(&symbols, points, bits, bits);
    digest(6, &refit, sizeof refit);
    for (int is_gaussian = 0; is_gaussian < 2; is_gaussian++) {
        if (is_gaussian)
            kernels->demapper.gaussian(&symbols, points, bits, precisions);
        else
            kernels->demapper.table(&symbols, points, bits, 9, peaks);
        for (int bit = 0; bit < bits; bit++)
            digest(6, symbols.llr + bit * stride, 4 * count);
    }
}

int main(int count, char **arguments)
{
    vector_bytes = count > 1 ? atoi(arguments[1]) : 16;
    kernels = vector_bytes == 64   ? avx512_kernels()
              : vector_bytes == 32 ? avx2_kernels()
                                   : portable_kernels();
    for (int degree = 0; degree < 100; degree++)
        run_case(2, degree + 1 + degree % 3, 1 + degree % 5, degree, 1 + below(degree % 10 ? 5 : 150));
    const int liftings[] = {15, 16, 17, 31, 33, 63, 64, 65, 129};
    for (int i = 0; i < 9; i++)
        run_case(4, 7, liftings[i], i, 1 + i * i);
    run_case(37, 41, 230, 2, 2); /* long enough to be sampled, and to be transposed in tiles */
    run_case(19, 23, 40, 1, 1);
    for (int i = 0; i < 16; i++)
        run_demapper(1 + i % 8, 1 + i * i);
    for (int which = 0; which < 8; which++)
        printf("%s %016llx\n", names[which], (unsigned long long)checksums[which]);
    return 0;
}
