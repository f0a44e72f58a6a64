/* Stands in for libhackrf and librtlsdr, under the real Soapy modules. It touches no USB.
 *
 * In the working folder, a receiver plays the file `air` over and over, and a transmitter writes it: signed
 * bytes, I then Q, at the pace of the sample rate. Each setting adds a line to `settings`. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static struct {
    double sample_rate;
    uint32_t frequency;
    int tuner_gain, ppm;
    atomic_bool stopping;
} radio;

static FILE *open_or_abort(const char *name, const char *mode)
{
    FILE *file = fopen(name, mode);
    if (!file) {
        perror(name);
        abort();
    }
    return file;
}

static int note(const char *name, double value)
{
    FILE *file = open_or_abort("settings", "a");
    fprintf(file, "%s %.17g\n", name, value);
    return fclose(file);
}

/* A radio never waits for the flowgraph, and a driver's queue overflows at 15 transfers. So that a busy
 * machine loses nothing, a receiver rests after fewer than that, and twice as long each time. */
enum { TRANSFERS_BETWEEN_RESTS = 12 };
static const double FIRST_REST_SECONDS = 1;
static const struct timespec TICK = {.tv_nsec = 2000000};

typedef struct {
    double due, rest; /* seconds */
    int transfers;
} Pace;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Waits until the next `bytes` are due. False once the radio is stopped. */
static bool next_transfer(Pace *pace, size_t bytes)
{
    if (pace->transfers++ == TRANSFERS_BETWEEN_RESTS) {
        pace->due += pace->rest;
        pace->rest *= 2;
        pace->transfers = 1;
    }
    if (pace->rest && pace->due < now()) /* a late receiver does not catch up in a burst */
        pace->due = now();
    pace->due += bytes / 2 / radio.sample_rate;
    while (!radio.stopping && now() < pace->due)
        nanosleep(&TICK, NULL);
    return !radio.stopping;
}

static void listen_to(FILE *air, uint8_t *buffer, size_t bytes)
{
    for (size_t filled = 0; (filled += fread(buffer + filled, 1, bytes - filled, air)) < bytes;)
        rewind(air);
}

#define SUCCEEDS(function) int function(void) { return 0; }
#define NOTES(function, type, name) int function(void *device, type value) { return note(name, value); }

/* libhackrf */

enum { HACKRF_TRANSFER_BYTES = 262144, HACKRF_STREAMING = 1, HACKRF_STOPPED = -1003 };

typedef struct {
    void *device;
    uint8_t *buffer;
    int buffer_length, valid_length;
    void *rx_context, *tx_context;
} Transfer;

typedef struct {
    void *serial_numbers, *board_ids, *indices;
    int count;
} DeviceList;

typedef struct {
    uint32_t part[2], serial[4];
} Identity;

static struct {
    pthread_t thread;
    int (*callback)(Transfer *);
    void *context;
    bool transmits, running;
} stream;

static void *run_stream(void *unused)
{
    static uint8_t buffer[HACKRF_TRANSFER_BYTES];
    FILE *air = open_or_abort("air", stream.transmits ? "wb" : "rb");
    Pace pace = {.due = now(), .rest = stream.transmits ? 0 : FIRST_REST_SECONDS};
    while (next_transfer(&pace, sizeof buffer)) {
        Transfer transfer = {&radio, buffer, sizeof buffer, sizeof buffer, stream.context, stream.context};
        if (!stream.transmits)
            listen_to(air, buffer, sizeof buffer);
        if (stream.callback(&transfer))
            break;
        if (stream.transmits)
            fwrite(buffer, 1, transfer.valid_length, air);
    }
    fclose(air);
    return NULL;
}

static int start_stream(int (*callback)(Transfer *), void *context, bool transmits)
{
    stream.callback = callback;
    stream.context = context;
    stream.transmits = transmits;
    stream.running = true;
    return pthread_create(&stream.thread, NULL, run_stream, NULL);
}

static int stop_stream(void)
{
    if (stream.running) {
        radio.stopping = true;
        pthread_join(stream.thread, NULL);
        radio.stopping = stream.running = false;
    }
    return 0;
}

int hackrf_start_rx(void *device, int (*take)(Transfer *), void *own)
{
    return start_stream(take, own, false);
}

int hackrf_start_tx(void *device, int (*give)(Transfer *), void *own)
{
    return start_stream(give, own, true);
}

int hackrf_stop_rx(void *device) { return stop_stream(); }
int hackrf_stop_tx(void *device) { return stop_stream(); }
int hackrf_close(void *device) { return stop_stream(); }
int hackrf_is_streaming(void *device) { return stream.running ? HACKRF_STREAMING : HACKRF_STOPPED; }

DeviceList *hackrf_device_list(void)
{
    static DeviceList one = {.count = 1};
    return &one;
}

int hackrf_device_list_open(DeviceList *list, int index, void **device)
{
    *device = &radio;
    return 0;
}

int hackrf_open_by_serial(const char *serial, void **device)
{
    *device = &radio;
    return 0;
}

int hackrf_board_id_read(void *device, uint8_t *id)
{
    *id = 2;
    return 0;
}

int hackrf_board_partid_serialno_read(void *device, Identity *id)
{
    *id = (Identity){.serial[3] = 7};
    return 0;
}

int hackrf_version_string_read(void *device, char *text, uint8_t size)
{
    snprintf(text, size, "0");
    return 0;
}

int hackrf_si5351c_read(void *device, uint16_t address, uint16_t *value)
{
    *value = 0;
    return 0;
}

const char *hackrf_board_id_name(int id) { return "Stand-in"; }
const char *hackrf_error_name(int error) { return "the stand-in failed"; }
uint32_t hackrf_compute_baseband_filter_bw(uint32_t hertz) { return hertz; }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hertz) { return hertz; }

int hackrf_set_sample_rate(void *device, double rate)
{
    return note("sample_rate", radio.sample_rate = rate);
}

NOTES(hackrf_set_freq, uint64_t, "frequency")
NOTES(hackrf_set_lna_gain, uint32_t, "lna_gain")
NOTES(hackrf_set_vga_gain, uint32_t, "vga_gain")
NOTES(hackrf_set_txvga_gain, uint32_t, "tx_gain")
NOTES(hackrf_set_amp_enable, uint8_t, "amplifier")
NOTES(hackrf_set_antenna_enable, uint8_t, "bias_tee")
SUCCEEDS(hackrf_set_baseband_filter_bandwidth)
SUCCEEDS(hackrf_init)
SUCCEEDS(hackrf_exit)
SUCCEEDS(hackrf_device_list_free)

/* librtlsdr, with an R820T tuner. Its gains are in tenths of a dB. */

enum { R820T = 5, R820T_MOST_GAIN = 496, RTLSDR_ZERO = 0x80 };

int rtlsdr_read_async(void *device, void (*take)(uint8_t *, uint32_t, void *), void *own, uint32_t buffers,
                      uint32_t bytes)
{
    uint8_t *buffer = malloc(bytes);
    FILE *air = open_or_abort("air", "rb");
    Pace pace = {.due = now(), .rest = FIRST_REST_SECONDS};
    while (next_transfer(&pace, bytes)) {
        listen_to(air, buffer, bytes);
        for (uint32_t i = 0; i < bytes; i++)
            buffer[i] += RTLSDR_ZERO;
        take(buffer, bytes, own);
    }
    free(buffer);
    return fclose(air);
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial)
{
    strcpy(maker, "None");
    strcpy(product, "Stand-in");
    strcpy(serial, "7");
    return 0;
}

int rtlsdr_get_tuner_gains(void *device, int *gains)
{
    const int ends[] = {0, R820T_MOST_GAIN};
    if (gains)
        memcpy(gains, ends, sizeof ends);
    return 2;
}

int rtlsdr_reset_buffer(void *device)
{
    radio.stopping = false;
    return 0;
}

int rtlsdr_cancel_async(void *device)
{
    radio.stopping = true;
    return 0;
}

int rtlsdr_open(void **device, uint32_t index)
{
    *device = &radio;
    return 0;
}

uint32_t rtlsdr_get_device_count(void) { return 1; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in"; }
int rtlsdr_get_tuner_type(void *device) { return R820T; }

int rtlsdr_set_sample_rate(void *device, uint32_t rate)
{
    return note("sample_rate", radio.sample_rate = rate);
}

uint32_t rtlsdr_get_sample_rate(void *device) { return radio.sample_rate; }

int rtlsdr_set_center_freq(void *device, uint32_t hertz)
{
    return note("frequency", radio.frequency = hertz);
}

uint32_t rtlsdr_get_center_freq(void *device) { return radio.frequency; }

int rtlsdr_set_tuner_gain(void *device, int gain)
{
    return note("tuner_gain", (radio.tuner_gain = gain) / 10.0);
}

int rtlsdr_get_tuner_gain(void *device) { return radio.tuner_gain; }
int rtlsdr_set_freq_correction(void *device, int ppm) { return note("ppm", radio.ppm = ppm); }
int rtlsdr_get_freq_correction(void *device) { return radio.ppm; }
NOTES(rtlsdr_set_tuner_gain_mode, int, "manual_gain")
NOTES(rtlsdr_set_bias_tee, int, "bias_tee")
SUCCEEDS(rtlsdr_get_index_by_serial)
SUCCEEDS(rtlsdr_set_agc_mode)
SUCCEEDS(rtlsdr_set_direct_sampling)
SUCCEEDS(rtlsdr_set_offset_tuning)
SUCCEEDS(rtlsdr_set_testmode)
SUCCEEDS(rtlsdr_set_tuner_bandwidth)
SUCCEEDS(rtlsdr_set_tuner_if_gain)
SUCCEEDS(rtlsdr_close)
