#include "tests/support/program.h"

#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

extern char **environ;

pid_t start_program(const char *arguments, const char *error_path)
{
    char *copy = ent_copy(arguments);
    char *words[32] = {getenv("ENTRAIN")};
    assert_non_null(words[0]);
    char *position;
    for (size_t i = 1; (words[i] = strtok_r(i == 1 ? copy : NULL, " ", &position));)
        i++;
    put_file("stderr.txt", "");
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, 1, "stdout.txt", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_addopen(&files, 2, error_path ? error_path : "stderr.txt",
                                     O_WRONLY | O_NOCTTY, 0);
    pid_t child;
    assert_int_equal(posix_spawn(&child, words[0], &files, NULL, words, environ), 0);
    posix_spawn_file_actions_destroy(&files);
    free(copy);
    return child;
}

outcome await_program(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    outcome o = {WEXITSTATUS(status), get_file("stdout.txt"), get_file("stderr.txt"), NULL};
    if (!WIFEXITED(status) || strstr(o.err, "Sanitizer") || strstr(o.err, "runtime error"))
        fail_msg("the program crashed: %s", o.err);
    o.json = json_loads(o.out, 0, NULL);
    return o;
}

outcome run_program(const char *arguments)
{
    return await_program(start_program(arguments, NULL));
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
