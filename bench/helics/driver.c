/* The benchmarks' models on HELICS, and its broker. They mirror bench/src/models.
 *
 *   driver MODEL CORE OPTIONS [KEY=VALUE]...
 *
 * A model leaves its report in f<index>.json, and the broker its address in a file of that name.
 */
#include <helics/helics.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WARM_UP = 20, UPDATE_BYTES = 100, UPDATES_PER_STEP = 100, SERIAL_DIGITS = 16 };

static char **params;
static char name[32];
static HelicsError error;
static HelicsFederate fed;

static void require(int holds, const char *otherwise) {
    if (error.error_code == 0 && holds) return;
    fprintf(stderr, "%s: %s\n", name, error.error_code ? error.message : otherwise);
    _Exit(1);
}

static double param(const char *key) {
    size_t len = strlen(key);
    for (char **it = params; *it; it++)
        if (!strncmp(*it, key, len) && (*it)[len] == '=') return atof(*it + len + 1);
    return 0;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

/* Files are written under another name first, since their appearance is the signal. */
static FILE *begin_file(void) {
    FILE *file = fopen(name, "w");
    require(file != NULL, "cannot write a file");
    return file;
}

static void end_file(FILE *file, const char *path) {
    require(fclose(file) == 0 && rename(name, path) == 0, "cannot write a file");
}

static void report(long count, double seconds, const double *samples) {
    char path[48];
    FILE *file = begin_file();
    fprintf(file, "{\"count\": %ld, \"seconds\": %f, \"samples_ns\": [", count, seconds);
    for (long i = 0; samples && i < count; i++)
        fprintf(file, "%s%.0f", i ? "," : "", samples[i] * 1e9);
    fprintf(file, "]}\n");
    snprintf(path, sizeof path, "%s.json", name);
    end_file(file, path);
}

/* Text, since a command is a C string. */
static char *new_payload(int bytes) {
    char *payload = calloc(bytes + 1, 1);
    require(payload && bytes >= SERIAL_DIGITS, "cannot make a payload");
    for (int i = 0; i < bytes; i++) payload[i] = 'a' + i % 23;
    return payload;
}

static const char *numbered(char *payload, uint64_t serial) {
    for (int i = 0; i < SERIAL_DIGITS; i++, serial >>= 4) payload[i] = 'A' + (serial & 15);
    return payload;
}

static void start(void) {
    helicsFederateEnterExecutingMode(fed, &error);
    require(1, "");
}

static void advance_to(long time) {
    require(helicsFederateRequestTime(fed, time, &error) == time, "another time was granted");
}

static void ping(void) {
    long wanted = param("count"), count = 0;
    char *payload = new_payload(param("bytes"));
    double limit = param("seconds"), *samples = calloc(wanted, sizeof(double));
    require(samples != NULL, "out of memory");
    start();
    double begun = now();
    for (long serial = 0; count < wanted; serial++) {
        double sent = now();
        helicsFederateSendCommand(fed, "f1", numbered(payload, serial), &error);
        const char *answer = helicsFederateWaitCommand(fed, &error);
        double took = now() - sent;
        require(!strcmp(answer, payload), "the answer is not what was sent");
        if (serial < WARM_UP) continue;
        samples[count++] = took;
        if (sent - begun > limit) break;
    }
    helicsFederateSendCommand(fed, "f1", "done", &error);
    helicsFederateWaitCommand(fed, &error);
    report(count, 0, samples);
}

static void echo(void) {
    char *payload = new_payload(param("bytes"));
    start();
    for (long serial = 0;; serial++) {
        const char *ball = helicsFederateWaitCommand(fed, &error);
        int done = !strcmp(ball, "done");
        require(done || !strcmp(ball, numbered(payload, serial)), "that is not what was sent");
        helicsFederateSendCommand(fed, "f0", ball, &error);
        if (done) {
            report(serial - WARM_UP, 0, NULL);
            return;
        }
    }
}

/* An endpoint without targets may send to anyone and hear from anyone, which is what makes a
 * federate regulating and constrained. */
static HelicsEndpoint endpoint(void) {
    return helicsFederateRegisterGlobalEndpoint(fed, name, "", &error);
}

static void stepper(void) {
    long step = 0;
    endpoint();
    start();
    while (step < WARM_UP) advance_to(++step);
    double limit = param("seconds"), begun = now();
    while (now() - begun < limit) advance_to(++step);
    report(step - WARM_UP, now() - begun, NULL);
}

/* A grant brings only the messages before its time, so they are due within the step. */
static double due(long step) {
    return step + 0.5;
}

static const char *object_name(int object) {
    static char text[32];
    snprintf(text, sizeof text, "thing%d", object);
    return text;
}

/* Updates travel as timestamped messages, or with values=1 as a publication for each object. */
static void sender(void) {
    int values = param("values");
    HelicsEndpoint out = endpoint();
    HelicsPublication objects[UPDATES_PER_STEP];
    for (int i = 0; values && i < UPDATES_PER_STEP; i++)
        objects[i] = helicsFederateRegisterGlobalPublication(fed, object_name(i),
                                                             HELICS_DATA_TYPE_RAW, "", &error);
    char *payload = new_payload(UPDATE_BYTES);
    long step = 0;
    start();
    double limit = param("seconds"), begun = now();
    while (step <= WARM_UP || now() - begun < limit) {
        for (int i = 0; i < UPDATES_PER_STEP; i++) {
            numbered(payload, step * UPDATES_PER_STEP + i);
            if (values) helicsPublicationPublishBytes(objects[i], payload, UPDATE_BYTES, &error);
            else helicsEndpointSendBytesToAt(out, payload, UPDATE_BYTES, "f1", due(step), &error);
        }
        advance_to(++step);
        if (step == WARM_UP) begun = now();
    }
    helicsEndpointSendBytesToAt(out, "!", 1, "f1", due(step), &error);
    advance_to(step + 1);
    report((step - WARM_UP) * UPDATES_PER_STEP, 0, NULL);
}

static void receiver(void) {
    int values = param("values");
    HelicsEndpoint in = endpoint();
    HelicsInput objects[UPDATES_PER_STEP];
    for (int i = 0; values && i < UPDATES_PER_STEP; i++)
        objects[i] = helicsFederateRegisterSubscription(fed, object_name(i), "", &error);
    char *payload = new_payload(UPDATE_BYTES), received[2 * UPDATE_BYTES];
    start();
    double begun = now();
    for (long step = 0;; step++) {
        if (step == WARM_UP) begun = now();
        advance_to(step + 1);
        int pending = helicsEndpointPendingMessageCount(in);
        if (pending == 1) {
            report((step - WARM_UP) * UPDATES_PER_STEP, now() - begun, NULL);
            return;
        }
        require(pending == (values ? 0 : UPDATES_PER_STEP), "a step had the wrong count");
        for (int i = 0, size = 0; i < UPDATES_PER_STEP; i++) {
            if (values) {
                helicsInputGetBytes(objects[i], received, sizeof received, &size, &error);
            } else {
                HelicsMessage message = helicsEndpointGetMessage(in);
                helicsMessageGetBytes(message, received, sizeof received, &size, &error);
                helicsMessageFree(message);
            }
            numbered(payload, step * UPDATES_PER_STEP + i);
            require(size == UPDATE_BYTES && !memcmp(received, payload, size),
                    "an update is not what was sent");
        }
    }
}

static int broker(const char *core, const char *options) {
    strcpy(name, "broker");
    HelicsBroker broker = helicsCreateBroker(core, "", options, &error);
    require(helicsBrokerIsConnected(broker), "cannot listen");
    FILE *file = begin_file();
    fputs(helicsBrokerGetAddress(broker), file);
    end_file(file, "address");
    helicsBrokerWaitForDisconnect(broker, -1, &error);
    return 0;
}

int main(int argc, char **argv) {
    static const struct { const char *name; void (*run)(void); } models[] = {
        {"ping", ping}, {"echo", echo}, {"stepper", stepper},
        {"sender", sender}, {"receiver", receiver},
    };
    error = helicsErrorInitialize();
    require(argc >= 4, "usage: driver MODEL CORE OPTIONS [KEY=VALUE]...");
    params = argv + 4;
    if (!strcmp(argv[1], "broker")) return broker(argv[2], argv[3]);

    snprintf(name, sizeof name, "f%d", (int)param("index"));
    HelicsFederateInfo info = helicsCreateFederateInfo();
    helicsFederateInfoSetCoreTypeFromString(info, argv[2], &error);
    helicsFederateInfoSetCoreInitString(info, argv[3], &error);
    helicsFederateInfoSetTimeProperty(info, HELICS_PROPERTY_TIME_PERIOD, 1.0, &error);
    fed = helicsCreateCombinationFederate(name, info, &error);
    require(1, "");
    for (size_t i = 0; i < sizeof models / sizeof *models; i++) {
        if (strcmp(argv[1], models[i].name)) continue;
        models[i].run();
        helicsFederateFinalize(fed, &error);
        helicsCloseLibrary();
        return 0;
    }
    require(0, "there is no such model");
}
