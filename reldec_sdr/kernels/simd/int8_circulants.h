/* Decodes quasi-cyclic frames one at a time, in sweeps or in the order that a table gives. */
#pragma once
#include "circulant_stop.h"
#include "layer_choice.h"
#include "restart.h"

/* A frame that has taken the table this many iterations' messages goes on in sweeps. */
enum { LEARNED_ITERATIONS = 20 };
enum { MESSAGES_A_LINE = 256 }; /* of the next frame, fetched meanwhile */
/* More tests for the end would cost more time than they save. */
enum { TESTS_AN_ITERATION = 12 };
enum { FAR_FROM_THE_END = 8 }; /* sampled checks that the core's latest layer found unsatisfied */
/* Scoring the layers before each choice would too: a scoring makes one more choice for this many layers. */
enum { LAYERS_A_CHOICE = 5 };

/* At the start of the workspace. */
typedef struct {
    Circulants work;
    LayerChooser chooser;
    Progress progress;
    int64_t sent; /* messages, in this attempt */
    int32_t turn; /* the next layer of a sweep */
} LayerFrame;

static LayerFrame lay_out_layer_frame(const Graph *graph, int with_chooser, Arena *arena)
{
    take(arena, sizeof(LayerFrame));
    LayerFrame frame = {lay_out_circulants(graph, arena)};
    if (with_chooser)
        frame.chooser = lay_out_chooser(&frame.work, arena);
    return frame;
}

static int64_t int8_circulants_bytes(const Graph *graph, const Rule *rule)
{
    Arena arena = {0};
    lay_out_layer_frame(graph, rule->layer_table != NULL, &arena);
    return arena.used;
}

static void start_layer_frame(const Graph *graph, const Rule *rule, const Batch *batch, int64_t index,
                              float scale, void *workspace)
{
    LayerFrame *frame = workspace;
    *frame = lay_out_layer_frame(graph, rule->layer_table != NULL, &(Arena){workspace, 0});
    frame->progress = no_progress(graph);
    if (rule->layer_table)
        begin_choosing(&frame->work, &frame->chooser);
    load_circulants(&frame->work, batch, index, scale);
}

static const int8_t *start_layers(const Graph *graph, const Rule *rule, const Batch *batch, void *workspace)
{
    const float scale = quantiser_scale(batch, 0, graph->columns, rule, &(Aim){0});
    start_layer_frame(graph, rule, batch, 0, scale, workspace);
    return ((LayerFrame *)workspace)->work.frame;
}

static int32_t best_layer(const Rule *rule, void *workspace, const int32_t **states)
{
    LayerFrame *frame = workspace;
    *states = frame->chooser.state;
    return choose_layer(&frame->work, &frame->chooser, rule->layer_table, 1);
}

static const int8_t *step_layer(const Rule *rule, void *workspace, int32_t layer)
{
    LayerFrame *frame = workspace;
    update_layer(&frame->work, rule, layer);
    note_layer(&frame->work, &frame->chooser, layer);
    unrotate(&frame->work, frame->work.graph->columns);
    return frame->work.frame;
}

/* Each of these two goes on until the frame has ended, which it returns, or has had `budget` messages. */
static int sweep_whole(LayerFrame *frame, const Rule *rule, const Ending *ending, const Batch *batch,
                       int64_t budget, uint8_t *valid)
{
    const Circulants *work = &frame->work;
    while (frame->sent < budget && !*batch->cancelled) {
        for (int32_t layer = 0; layer < work->layers; layer++)
            update_layer(work, rule, layer);
        frame->sent += work->graph->edges;
        if (frame_has_ended(work, ending, &frame->progress, 1, valid))
            return 1;
    }
    return 0;
}

static int run_layer_by_layer(LayerFrame *frame, const Rule *rule, const Ending *ending, const Batch *batch,
                              int64_t budget, Ahead *ahead, uint8_t *valid)
{
    const Circulants *work = &frame->work;
    const Graph *graph = work->graph;
    int64_t learned = rule->layer_table ? (int64_t)LEARNED_ITERATIONS * graph->edges : 0;
    Progress *progress = &frame->progress;
    int64_t next_test = 0;
    for (int32_t layer = -1, is_far = 0; !*batch->cancelled;) {
        const int follows_table = frame->sent < learned;
        /* Once the core holds, the layers that do not have mostly just their own parity bits to mend. */
        const int is_mending = !ending->crc_mask && progress->core_holds &&
                               graph->core_layers < work->layers &&
                               graph->layer_order[progress->rest.place] != layer;
        if (!follows_table)
            layer = frame->turn;
        else if (is_mending)
            layer = graph->layer_order[progress->rest.place];
        else
            layer =
                choose_layer(work, &frame->chooser, rule->layer_table, 1 + work->layers / LAYERS_A_CHOICE);
        if (frame->sent + layer_messages(work, layer) > budget)
            break;
        prefetch_lines(ahead, layer_degree(graph, layer) * work->z / MESSAGES_A_LINE);
        update_layer(work, rule, layer);
        frame->sent += layer_messages(work, layer);
        if (follows_table) {
            note_layer(work, &frame->chooser, layer);
            if (layer <= graph->layer_order[graph->core_layers - 1])
                is_far = frame->chooser.unsatisfied[layer] > FAR_FROM_THE_END;
        } else {
            frame->turn = layer + 1 < work->layers ? layer + 1 : 0, is_far = 0;
        }
        if ((frame->sent < next_test || is_far) && !is_mending)
            continue;
        next_test = frame->sent + graph->edges / TESTS_AN_ITERATION;
        if (frame_has_ended(work, ending, progress, 0, valid))
            return 1;
        /* The table cannot see the last few wrong bits, so sweeps take over if they stay. */
        if (progress->core_holds && frame->sent + graph->edges < learned)
            learned = frame->sent + graph->edges;
    }
    return frame_has_ended(work, ending, progress, 1, valid);
}

/* Decodes a frame from `*scale` on, and returns the messages sent. */
static int64_t attempt_frame(const Graph *graph, const Rule *rule, const Ending *ending, const Batch *batch,
                             int64_t index, float *scale, LayerFrame *frame)
{
    Ahead ahead = frames_ahead(batch, graph->columns, index + 1, 1);
    const int32_t pauses[] = {FIRST_LOOK, SECOND_LOOK, ending->max_iterations};
    start_layer_frame(graph, rule, batch, index, *scale, frame);
    for (int part = is_time_to_look(FIRST_LOOK, rule, ending) ? 0 : 2, is_trapped = 1;; part++) {
        const int64_t budget = (int64_t)pauses[part] * graph->edges;
        uint8_t *valid = &batch->valid[index];
        const int has_ended = ending->after_each_layer
                                  ? run_layer_by_layer(frame, rule, ending, batch, budget, &ahead, valid)
                                  : sweep_whole(frame, rule, ending, batch, budget, valid);
        if (has_ended || part == 2)
            return frame->sent;
        is_trapped = is_trapped && violates_at_most(&frame->work, FEW_CHECKS);
        if (is_trapped && part == 1) {
            load_circulants(&frame->work, batch, index, *scale *= TRAPPED_SCALE);
            frame->progress = no_progress(graph);
        }
    }
}

static void decode_int8_circulants(const Graph *graph, const Rule *rule, const Ending *ending,
                                   const Batch *batch, void *workspace)
{
    LayerFrame *frame = workspace;
    const int32_t columns = graph->columns;
    for (int64_t index = 0; index < batch->frames && !*batch->cancelled; index++) {
        const float first = quantiser_scale(batch, index, columns, rule, &(Aim){0});
        float scale = first, second;
        batch->messages[index] = attempt_frame(graph, rule, ending, batch, index, &scale, frame);
        if (!batch->valid[index] && (second = scale_for_known_bits(batch, index, columns, rule, first))) {
            scale = second;
            batch->messages[index] += attempt_frame(graph, rule, ending, batch, index, &scale, frame);
        }
        unrotate(&frame->work, columns);
        const int8_t *restrict posterior = frame->work.frame;
        uint8_t *restrict codeword = batch->codewords + index * columns;
        for (int32_t column = 0; column < columns; column++)
            codeword[column] = posterior[column] < 0;
        if (batch->posteriors)
            for (int32_t column = 0; column < columns; column++)
                batch->posteriors[index * columns + column] = posterior[column] / scale;
    }
}
