/* Decodes quasi-cyclic frames one at a time, in sweeps or in the order that a table gives. */
#pragma once
#include "circulant_stop.h"
#include "layer_choice.h"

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

static float start_layer_frame(const Graph *graph, const Rule *rule, const Batch *batch, int64_t index,
                               void *workspace)
{
    LayerFrame *frame = workspace;
    *frame = lay_out_layer_frame(graph, rule->layer_table != NULL, &(Arena){workspace, 0});
    if (rule->layer_table)
        begin_choosing(&frame->work, &frame->chooser);
    return load_circulants(&frame->work, rule, batch, index);
}

static const int8_t *start_layers(const Graph *graph, const Rule *rule, const Batch *batch, void *workspace)
{
    start_layer_frame(graph, rule, batch, 0, workspace);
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

/* Each of these returns the messages sent. */
static int64_t sweep_whole(const Circulants *work, const Rule *rule, const Ending *ending, const Batch *batch,
                           uint8_t *valid)
{
    Progress progress = no_progress(work->graph);
    int64_t iterations = 0;
    do
        for (int32_t layer = 0; layer < work->layers; layer++)
            update_layer(work, rule, layer);
    while (iterations++, !frame_has_ended(work, ending, &progress, 1, valid) &&
                             iterations < ending->max_iterations && !*batch->cancelled);
    return iterations * work->graph->edges;
}

static int64_t run_until_ended(LayerFrame *frame, const Rule *rule, const Ending *ending, const Batch *batch,
                               Ahead ahead, uint8_t *valid)
{
    const Circulants *work = &frame->work;
    const Graph *graph = work->graph;
    const int64_t budget = (int64_t)ending->max_iterations * graph->edges;
    const int64_t learned = rule->layer_table ? (int64_t)LEARNED_ITERATIONS * graph->edges : 0;
    Progress progress = no_progress(graph);
    int64_t sent = 0, next_test = 0;
    int is_far = 0;
    for (int32_t layer = -1, turn = 0; !*batch->cancelled;) {
        /* Once the core holds, the layers that do not have mostly just their own parity bits to mend. */
        const int is_mending = !ending->crc_mask && progress.core_holds &&
                               graph->core_layers < work->layers &&
                               graph->layer_order[progress.rest.place] != layer;
        if (sent >= learned)
            layer = turn, turn = turn + 1 < work->layers ? turn + 1 : 0;
        else if (is_mending)
            layer = graph->layer_order[progress.rest.place];
        else
            layer =
                choose_layer(work, &frame->chooser, rule->layer_table, 1 + work->layers / LAYERS_A_CHOICE);
        if (sent + layer_messages(work, layer) > budget)
            break;
        prefetch_lines(&ahead, layer_degree(graph, layer) * work->z / MESSAGES_A_LINE);
        update_layer(work, rule, layer);
        sent += layer_messages(work, layer);
        if (sent < learned)
            note_layer(work, &frame->chooser, layer);
        if (sent < learned && graph->layer_order[graph->core_layers - 1] >= layer)
            is_far = frame->chooser.unsatisfied[layer] > FAR_FROM_THE_END;
        if ((sent < next_test || (is_far && sent < learned)) && !is_mending)
            continue;
        next_test = sent + graph->edges / TESTS_AN_ITERATION;
        if (frame_has_ended(work, ending, &progress, 0, valid))
            return sent;
    }
    frame_has_ended(work, ending, &progress, 1, valid);
    return sent;
}

static void decode_int8_circulants(const Graph *graph, const Rule *rule, const Ending *ending,
                                   const Batch *batch, void *workspace)
{
    LayerFrame *frame = workspace;
    const int32_t columns = graph->columns;
    for (int64_t index = 0; index < batch->frames && !*batch->cancelled; index++) {
        const float scale = start_layer_frame(graph, rule, batch, index, workspace);
        uint8_t *valid = &batch->valid[index];
        batch->messages[index] = ending->after_each_layer
                                     ? run_until_ended(frame, rule, ending, batch,
                                                       frames_ahead(batch, columns, index + 1, 1), valid)
                                     : sweep_whole(&frame->work, rule, ending, batch, valid);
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
