/* The parts that every page has, as HTML: the verdict, key figures, tables, warnings and settings.
 */
#include "hil/report/html/page_private.h"

#include <ctype.h>

#define MAX_WARNINGS 50
#define LONGEST_UNBROKEN 28
#define MAX_SETTINGS 160
#define MAX_COLUMNS 12
#define MAX_ROWS 100

void ent_page_verdict(ent_page *p, const ent_verdict *verdicts, const json_t *document)
{
    p->verdict = verdicts;
    while (!ent_fill(&p->headline, p->verdict->headline, document))
        p->verdict++;
    ent_fill(&p->lead, p->verdict->lead, document);
    ent_fill(&p->lead, p->lead.size > 0 ? " The error: {error}" : "The error: {error}", document);
    const json_t *warnings = json_object_get(document, "warnings");
    p->warning_count = json_array_size(warnings);
    for (size_t k = 0; k < p->warning_count && k < MAX_WARNINGS; k++)
        ent_markup_element(&p->warnings, "li", ent_text_at(json_array_get(warnings, k), ""));
    if (p->warning_count > MAX_WARNINGS)
        ent_add(&p->warnings, "<li>And %zu more.</li>", p->warning_count - MAX_WARNINGS);
}

static void add_pair(ent_strbuf *html, const char *label, const char *value)
{
    ent_add(html, "<div>");
    ent_markup_element(html, "dt", label);
    ent_markup_element(html, "dd", value);
    ent_add(html, "</div>\n");
}

/* Without its unit, and with a capital unless it starts with a value. */
static ent_phrase label_of(const char *template, const json_t *document)
{
    ent_phrase label = ent_phrase_of("%.*s", (int)strcspn(template, "/"), template);
    label.text[0] = (char)toupper((unsigned char)label.text[0]);
    return ent_filled(label.text, document, "");
}

void ent_page_facts(ent_strbuf *html, const ent_fact *facts, const json_t *document)
{
    for (; facts->label; facts++) {
        const ent_phrase value = ent_filled(facts->value, document, "");
        if (*value.text)
            add_pair(html, label_of(facts->label, document).text, value.text);
    }
}

void ent_page_backend(ent_page *p, const json_t *document)
{
    const ent_backend *backend = p->scenario.backend;
    for (size_t k = 0; k < ENT_COUNT(ent_backends); k++)
        if (strcmp(ent_text_at(document, "backend"), ent_backends[k].name) == 0)
            backend = &ent_backends[k];
    const char *name = backend ? "The equation alone" : "Unknown";
    if (backend && backend->has_radios)
        name = backend->is_hardware ? "Radios through libiio" : "Simulated radios";
    add_pair(&p->facts, "Backend", name);
}

static void add_list(ent_strbuf *html, const char *id, const char *title, const ent_strbuf *pairs)
{
    if (pairs->size > 0)
        ent_add(html,
                "<section id=\"%s\" class=\"list\"><h2>%s</h2><div class=\"card\"><dl>\n%s</dl>"
                "</div></section>\n",
                id, title, pairs->text);
}

void ent_page_settings(ent_page *p, json_t *settings)
{
    const char *key;
    const json_t *value;
    size_t count = 0;
    json_object_foreach(settings, key, value)
    {
        if (json_is_string(value) && count++ < MAX_SETTINGS)
            add_pair(&p->settings, key, json_string_value(value));
    }
    if (count > MAX_SETTINGS)
        add_pair(&p->settings, "Not shown", ent_counted(count - MAX_SETTINGS, "setting").text);
}

ent_figure *ent_page_figure(ent_page *p, const char *name, const char *title)
{
    p->figures = ent_grow(p->figures, p->figure_count, sizeof(ent_figure *));
    return p->figures[p->figure_count++] = ent_figure_create(name, title);
}

/* Returns how many columns have a value, and so are in `used`. Their notes go into `notes`. */
static size_t add_headings(ent_page *p, const ent_table_column *column, const json_t *rows,
                           size_t count, const ent_table_column *used[MAX_COLUMNS],
                           ent_strbuf *notes)
{
    size_t width = 0;
    for (; column->label; column++) {
        if (ent_column_width(column, rows, count) == 0)
            continue;
        used[width++] = column;
        ent_phrase label = label_of(column->label, json_array_get(rows, 0));
        if (column->note)
            ent_add(notes, "%s: %s. ", label.text, column->note);
        const char *slash = strchr(column->label, '/');
        if (slash)
            label = ent_phrase_of("%s (%s)", label.text,
                                  strcmp(slash, "/sigma") == 0 ? "σ" : slash + 1);
        ent_markup_element(&p->tables, "th", label.text);
    }
    return width;
}

void ent_page_selection(ent_page *p, const char *title, const ent_table_column *columns,
                        const json_t *rows, size_t total, const char *which)
{
    const size_t count = json_array_size(rows) < MAX_ROWS ? json_array_size(rows) : MAX_ROWS;
    if (count == 0)
        return;
    ent_add(&p->tables, "<section>");
    ent_markup_element(&p->tables, "h2", title);
    ent_add(&p->tables, "<div class=\"card table\" tabindex=\"0\"><table><thead><tr>");
    const ent_table_column *used[MAX_COLUMNS];
    ent_strbuf notes = {0};
    const size_t width = add_headings(p, columns, rows, count, used, &notes);
    ent_add(&p->tables, "</tr></thead><tbody>\n");
    for (size_t k = 0; k < count; k++) {
        ent_add(&p->tables, "<tr>");
        for (size_t c = 0; c < width; c++) {
            const ent_phrase cell = ent_filled(used[c]->value, json_array_get(rows, k), "–");
            const bool is_long = c == 0 && ent_shown_width(cell.text) > LONGEST_UNBROKEN;
            ent_markup_element(&p->tables, is_long ? "td class=\"long\"" : "td", cell.text);
        }
        ent_add(&p->tables, "</tr>\n");
    }
    ent_add(&p->tables, "</tbody></table></div>");
    if (count < total)
        ent_add(&notes, "These are %zu of %s: %s. All are in %s.", count,
                ent_counted(total, "row").text, which, p->document);
    if (notes.text)
        ent_markup_element(&p->tables, "p", notes.text);
    ent_add(&p->tables, "</section>\n");
    free(notes.text);
}

void ent_page_table(ent_page *p, const char *title, const ent_table_column *columns,
                    const json_t *rows)
{
    ent_page_selection(p, title, columns, rows, json_array_size(rows), "the first");
}

static void add_verdict(ent_strbuf *html, const ent_page *p)
{
    ent_add(html, "<section id=\"verdict\" class=\"card %s\"><div class=\"marks\">",
            p->verdict->colour);
    ent_markup_element(html, "strong", p->verdict->status);
    if (p->warning_count > 0)
        ent_add(html, "<a href=\"#warnings\">%s</a>",
                ent_counted(p->warning_count, "warning").text);
    ent_add(html, "</div>\n");
    ent_markup_element(html, "h1", p->headline.text);
    ent_markup_element(html, "p", p->lead.text);
    if (p->facts.text)
        ent_add(html, "\n<dl>%s</dl>", p->facts.text);
    ent_add(html, "</section>\n");
}

static void add_gaps(ent_strbuf *html, const ent_messages *gaps)
{
    if (gaps->warning_count == 0)
        return;
    ent_add(html, "<section id=\"missing\" class=\"card\"><h2>What is missing</h2><ul>");
    for (size_t k = 0; k < gaps->warning_count; k++)
        ent_markup_element(html, "li", gaps->warnings[k]);
    ent_add(html, "</ul></section>\n");
}

static void add_figure(ent_strbuf *html, const ent_figure *f)
{
    ent_add(html, "<figure class=\"card\" id=\"%s\">", f->name.text);
    ent_markup_element(html, "h2", f->title.text);
    ent_markup_picture(html, f);
    ent_markup_element(html, "figcaption", ent_strbuf_text(&f->caption));
    ent_add(html, "</figure>\n");
}

char *ent_page_html(const ent_page *p, const char *kind, const char *name)
{
    ent_strbuf html = {0};
    ent_add(&html, "%s", ent_markup_head);
    ent_markup_element(&html, "title",
                       ent_phrase_of("%s: entrain %s, %s", name, kind, p->verdict->status).text);
    ent_add(&html, "\n</head>\n<body><main>\n<header><b>entrain</b> %s ", kind);
    ent_markup_element(&html, "code", name);
    ent_add(&html, "</header>\n");
    add_verdict(&html, p);
    add_gaps(&html, &p->gaps);
    ent_add(&html, "<section id=\"figures\">\n");
    for (size_t k = 0; k < p->figure_count; k++)
        if (p->figures[k]->svg)
            add_figure(&html, p->figures[k]);
    ent_add(&html, "</section>\n%s", ent_strbuf_text(&p->tables));
    add_list(&html, "plan", "Plan and timing", &p->plan);
    if (p->warnings.text)
        ent_add(&html,
                "<section id=\"warnings\"><h2>Warnings</h2><ul class=\"card\">%s</ul></section>\n",
                p->warnings.text);
    add_list(&html, "settings", "Settings", &p->settings);
    if (p->figure_count > 0)
        ent_add(&html, "<footer>Each figure has its gnuplot script and its data in "
                       "<code>plots/</code>, beside this page.</footer>\n");
    ent_add(&html, "</main></body>\n</html>\n");
    return html.text;
}
