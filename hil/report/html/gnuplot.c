/* Draws the figures with gnuplot, and keeps their scripts, data, pictures and style in plots/. */
#define _GNU_SOURCE // NOLINT: the C library's own switch, to spawn a program in another folder
#include "hil/report/html/figure.h"

#include "dsp/random.h"
#include "hil/base/parse.h"
#include "hil/report/folder.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define STREAMS 3 /* standard input, output and error */
#define STYLE_NAME "style"
#define MAX_SCRIPT_BYTES ((size_t)1 << 20)
#define FIGURE_MARK "<!-- next figure -->"

static const char destination[] =
    "# What all figures share. Each sets name, width and height, and then loads this.\n"
    "# For a paper, try in place of the terminal and the output:\n"
    "#   set terminal pdfcairo size width / 130.0, height / 130.0 font 'sans,10'\n"
    "#   set output name.'.pdf'\n"
    "set output name.'.svg'\n";

static const char style[] =
    "set encoding utf8\n"
    "data = name.'.dat'\n"
    "\n"
    "# The first six are Okabe and Ito's, which readers with colour blindness can tell apart.\n"
    "colours = '#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #6a4c93 #8c6d31'\n"
    "do for [k = 1:8] { set linetype k linecolor rgb word(colours, k) linewidth 1.6 pointtype 7 "
    "pointsize 0.6 }\n"
    "set linetype cycle 8\n"
    "ink = '#1f2933'; grey = '#8793a1'; pale = '#cfe3f1'\n"
    "IDEAL = 21; set style line IDEAL linecolor rgb ink linewidth 1.4 dashtype (6, 4)\n"
    "MARK = 22; set style line MARK linecolor rgb grey linewidth 1 dashtype (2, 3)\n"
    "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')\n"
    "set style fill solid 1 noborder\n"
    "\n"
    "set border 3 linecolor rgb grey\n"
    "set tics out nomirror scale 0.5, 0.25 textcolor rgb ink\n"
    "set format '%g'\n"
    "set grid back linetype 1 linewidth 0.7 linecolor rgb '#e6eaee'\n"
    "set xlabel textcolor rgb ink offset 0, 0.3\n"
    "set ylabel textcolor rgb ink offset 0.6, 0\n"
    "set cblabel textcolor rgb ink\n"
    "set colorbox noborder\n"
    "set errorbars 0.6\n"
    "set rmargin 3; set tmargin 0.8\n"
    "# noenhanced keeps a name such as a_1 as it is.\n"
    "set key Left reverse samplen 1.2 noenhanced noautotitle textcolor rgb ink\n";

#define TERMINAL                                                                                   \
    "set terminal svg size width, height dynamic enhanced round font 'Helvetica,%d' background "   \
    "'white'\n"
#define HEADING "name = '%s'; width = %d; height = %d\n"

/* A script's first line. It no longer matches once the rest is edited or the file is renamed. */
static ent_phrase checksum_line(const char *name, const char *rest)
{
    ent_random of_name = ent_random_stream(0, name, 0);
    ent_random hash = ent_random_stream(ent_random_bits(&of_name), rest, 0);
    return ent_phrase_of("# Written by entrain (%016" PRIx64
                         "), which keeps it once you edit it.\n",
                         ent_random_bits(&hash));
}

static bool is_edited_by_user(const char *plots, const char *name)
{
    ent_bytes bytes = {0};
    const int status =
        ent_read_file(&bytes, ent_phrase_of("%s/%s.gp", plots, name).text, MAX_SCRIPT_BYTES);
    if (status < 0)
        return status != -ENOENT && status != -ENOTDIR;
    const char *rest = strchr(bytes.data, '\n');
    const ent_phrase first = checksum_line(name, rest ? rest + 1 : "");
    const bool is_edited =
        bytes.size > 0 && strncmp(bytes.data, first.text, strlen(first.text)) != 0;
    free(bytes.data);
    return is_edited;
}

/* With a NULL text, removes the file. */
static int put(const char *plots, const char *name, const char *ending, const char *text,
               ent_messages *m)
{
    const ent_bytes bytes = {(char *)text, text ? strlen(text) : 0};
    return ent_folder_put(plots, ent_phrase_of("%s.%s", name, ending).text, bytes, m);
}

/* Takes over the text. A script that the user has edited is added to `kept` instead. */
static int put_script(const char *plots, const char *name, char *text, ent_name_list *kept,
                      ent_messages *m)
{
    char *script = ent_format("%s%s", checksum_line(name, text).text, text);
    int status = 0;
    if (is_edited_by_user(plots, name))
        ent_name_list_add(kept, ent_phrase_of("%s.gp", name).text);
    else
        status = put(plots, name, "gp", script, m);
    free(script);
    free(text);
    return status;
}

/* Removes each figure whose script the user has not edited. A picture that was drawn in a style of
 * the user's stays. So does the style, which the edited scripts load. */
static int remove_figures(const char *plots, bool is_restyled, ent_messages *m)
{
    int status = 0;
    DIR *listing = opendir(plots);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (!ent_ends_with(entry->d_name, ".gp"))
            continue;
        const int length = (int)(strlen(entry->d_name) - strlen(".gp"));
        const ent_phrase name = ent_phrase_of("%.*s", length, entry->d_name);
        if (strcmp(name.text, STYLE_NAME) != 0 && !is_edited_by_user(plots, name.text)) {
            status |= is_restyled ? 0 : put(plots, name.text, "svg", NULL, m);
            status |= put(plots, name.text, "dat", NULL, m);
            status |= put(plots, name.text, "gp", NULL, m);
        }
    }
    if (listing)
        closedir(listing);
    return status;
}

static char *contents_of(int file)
{
    const off_t size = lseek(file, 0, SEEK_END);
    char *text = ent_alloc(size > 0 ? (size_t)size + 1 : 1, 1);
    if (size > 0 && pread(file, text, (size_t)size, 0) < 0)
        *text = '\0';
    return text;
}

/* Returns 0 or an errno. */
static int spawn_gnuplot(const char *folder, const int files[STREAMS], int *wait_status)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0)
        return error;
    for (int stream = 0; stream < STREAMS && error == 0; stream++)
        error = posix_spawn_file_actions_adddup2(&actions, files[stream], stream);
    error = error ? error : posix_spawn_file_actions_addchdir_np(&actions, folder);
    char *const words[] = {"gnuplot", "--default-settings", NULL};
    pid_t child = 0;
    error = error ? error : posix_spawnp(&child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    while (error == 0 && waitpid(child, wait_status, 0) < 0 && errno == EINTR)
        continue;
    return error;
}

/* The last line of gnuplot's standard error names the fault; those before it quote the command. */
static ent_phrase error_of_gnuplot(int file, int wait_status)
{
    char *errors = contents_of(file);
    size_t size = strlen(errors);
    while (size > 0 && strchr(" \n", errors[size - 1]))
        errors[--size] = '\0';
    const char *line = strrchr(errors, '\n');
    line = line ? line + strspn(line, " \n") : errors;
    const ent_phrase complaint =
        WIFSIGNALED(wait_status)
            ? ent_phrase_of("gnuplot was ended by signal %d", WTERMSIG(wait_status))
            : ent_phrase_of("gnuplot failed (%.200s)", *line ? line : "with no message");
    free(errors);
    return complaint;
}

/* Runs the commands in a folder, with none of gnuplot's start-up files. Returns its standard
 * output, which the caller frees. Sets *failure if it did not run to the end. */
static char *run_gnuplot(const char *folder, const char *commands, ent_phrase *failure)
{
    /* Files in memory, unlike pipes, never block, and need no room on a disk. */
    int files[STREAMS];
    int error = 0;
    for (int stream = 0; stream < STREAMS; stream++)
        if ((files[stream] = memfd_create("gnuplot", MFD_CLOEXEC)) < 0)
            error = errno;
    if (error == 0 && pwrite(files[0], commands, strlen(commands), 0) != (ssize_t)strlen(commands))
        error = EFBIG;
    int wait_status = 0;
    error = error ? error : spawn_gnuplot(folder, files, &wait_status);
    if (error == ENOENT)
        *failure = ent_phrase_of("gnuplot is not installed (on Debian it is gnuplot-nox)");
    else if (error != 0)
        *failure = ent_phrase_of("gnuplot could not be started (%s)", strerror(error));
    else if (wait_status != 0)
        *failure = error_of_gnuplot(files[STDERR_FILENO], wait_status);
    char *output = contents_of(files[STDOUT_FILENO]);
    for (int stream = 0; stream < STREAMS; stream++)
        if (files[stream] >= 0)
            close(files[stream]);
    return output;
}

/* One gnuplot process draws all the figures, with a mark before each in its output. */
static void draw(const char *plots, ent_figure *const *figures, size_t count, ent_phrase *failure)
{
    ent_strbuf commands = {0};
    for (size_t k = 0; k < count; k++)
        ent_add(&commands,
                "reset\nset print '-'; print '" FIGURE_MARK "'; set print\n" HEADING TERMINAL
                "%s%s",
                figures[k]->name.text, ENT_FIGURE_WIDTH_PX, figures[k]->height_px, ENT_FONT_PX,
                style, figures[k]->script.text);
    char *output = run_gnuplot(plots, commands.text, failure);
    const char *mark = strstr(output, FIGURE_MARK);
    for (size_t k = 0; k < count; k++) {
        const char *start = mark ? strstr(mark, "<?xml") : NULL;
        const char *end = start ? strstr(start, "</svg>") : NULL;
        mark = mark ? strstr(mark + 1, FIGURE_MARK) : NULL;
        if (end && (!mark || end < mark))
            figures[k]->svg = ent_format("%.*s</svg>\n", (int)(end - start), start);
        else if (!*failure->text)
            *failure = ent_phrase_of("gnuplot drew no picture");
    }
    free(output);
    free(commands.text);
}

static int put_scripts_and_data(const char *plots, ent_figure *const *figures, size_t count,
                                ent_messages *m)
{
    ent_name_list kept = {0};
    int status =
        put_script(plots, STYLE_NAME,
                   ent_format("%s" TERMINAL "%s", destination, ENT_FONT_PX, style), &kept, m);
    for (size_t k = 0; k < count && status == 0; k++) {
        const ent_figure *f = figures[k];
        char *script = ent_format("# To draw it, run gnuplot %s.gp in this folder.\n" HEADING
                                  "load '" STYLE_NAME ".gp'\n\n%s",
                                  f->name.text, f->name.text, ENT_FIGURE_WIDTH_PX, f->height_px,
                                  f->script.text);
        status = put_script(plots, f->name.text, script, &kept, m);
        status |= put(plots, f->name.text, "dat", ent_strbuf_text(&f->data), m);
    }
    if (kept.count > 0)
        ent_warn(m,
                 "%s: kept as you edited %s, and not run: %s. The page has entrain's own figures. "
                 "Delete a script to get entrain's back.",
                 plots, kept.count > 1 ? "them" : "it", kept.text);
    return status;
}

int ent_plots_write(const char *folder, ent_figure *const *figures, size_t count,
                    ent_phrase *failure, ent_messages *m)
{
    char *plots = ent_format("%s/" ENT_PLOTS_FOLDER, folder);
    const bool is_restyled = is_edited_by_user(plots, STYLE_NAME);
    int status = remove_figures(plots, is_restyled, m);
    *failure->text = '\0';
    if (count > 0 && put_scripts_and_data(plots, figures, count, m) < 0) {
        status = -1;
        *failure = ent_phrase_of("the files in " ENT_PLOTS_FOLDER "/ could not be written");
    } else if (count > 0) {
        draw(plots, figures, count, failure);
    }
    for (size_t k = 0; k < count && !is_restyled; k++)
        if (!is_edited_by_user(plots, figures[k]->name.text))
            status |= put(plots, figures[k]->name.text, "svg", figures[k]->svg, m);
    free(plots);
    return status < 0 ? -1 : 0;
}
