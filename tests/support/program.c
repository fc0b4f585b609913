#include "tests/support/program.h"

#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t children[32];

static void swap_child(pid_t old, pid_t new)
{
    size_t k = 0;
    while (k < ENT_COUNT(children) && children[k] != old)
        k++;
    assert_true(k < ENT_COUNT(children));
    children[k % ENT_COUNT(children)] = new;
}

static pid_t spawn(const char *program, const char *arguments, const char *const paths[3])
{
    char *copy = ent_copy(arguments);
    char *words[48] = {program ? (char *)program : getenv("ENTRAIN")};
    assert_non_null(words[0]);
    char *position;
    for (size_t i = 1; (words[i] = strtok_r(i == 1 ? copy : NULL, " ", &position));)
        i++;
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* so that no server outlives a test that crashes */
        for (int fd = 0; fd < 3; fd++)
            dup2(open(paths[fd], (fd ? O_WRONLY : O_RDONLY) | O_NOCTTY | O_CLOEXEC), fd);
        execvp(words[0], words);
        _exit(127);
    }
    swap_child(0, child);
    free(copy);
    return child;
}

static outcome collect(pid_t child, const char *out_path, const char *error_path)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    swap_child(child, 0);
    outcome o = {WEXITSTATUS(status), get_file(out_path), get_file(error_path), NULL};
    if (!WIFEXITED(status) || strstr(o.err, "Sanitizer") || strstr(o.err, "runtime error"))
        fail_msg("the program crashed: %s", o.err);
    o.json = json_loads(o.out, 0, NULL);
    return o;
}

pid_t start_program(const char *arguments, const char *error_path)
{
    put_file("stdout.txt", "");
    put_file("stderr.txt", "");
    return spawn(
        NULL, arguments,
        (const char *[]){"/dev/null", "stdout.txt", error_path ? error_path : "stderr.txt"});
}

outcome await_program(pid_t child)
{
    return collect(child, "stdout.txt", "stderr.txt");
}

outcome run_program(const char *arguments)
{
    return await_program(start_program(arguments, NULL));
}

outcome run_formatted(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *arguments = ent_vformat(format, values);
    va_end(values);
    const outcome o = run_program(arguments);
    free(arguments);
    return o;
}

typedef struct {
    char out[64], err[64];
} output_paths;

static output_paths paths_of(const char *name)
{
    output_paths p;
    (void)snprintf(p.out, sizeof p.out, "%s.out", name);
    (void)snprintf(p.err, sizeof p.err, "%s.err", name);
    return p;
}

pid_t start_named(const char *name, const char *program, const char *arguments,
                  const char *input_path)
{
    const output_paths p = paths_of(name);
    put_file(p.out, "");
    put_file(p.err, "");
    return spawn(program, arguments,
                 (const char *[]){input_path ? input_path : "/dev/null", p.out, p.err});
}

outcome await_named(const char *name, pid_t child)
{
    const output_paths p = paths_of(name);
    return collect(child, p.out, p.err);
}

void end_child(pid_t child, int signal_number)
{
    assert_int_equal(kill(child, signal_number), 0);
    assert_int_equal(waitpid(child, NULL, 0), child);
    swap_child(child, 0);
}

int end_children(void **state)
{
    (void)state;
    for (size_t k = 0; k < ENT_COUNT(children); k++)
        if (children[k] != 0)
            end_child(children[k], SIGKILL);
    return 0;
}

void free_outcome(outcome *o)
{
    free(o->out);
    free(o->err);
    json_decref(o->json);
}

double number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    if (json_array_size(value) == 1)
        value = json_array_get(value, 0);
    if (!json_is_null(value) && !json_is_number(value))
        fail_msg("%s is not a number", key);
    return json_is_null(value) ? (double)NAN : json_number_value(value);
}

const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    assert_non_null(text);
    return text;
}

const json_t *item_at(const json_t *object, const char *key, size_t index)
{
    const json_t *item = json_array_get(json_object_get(object, key), index);
    assert_non_null(item);
    return item;
}
