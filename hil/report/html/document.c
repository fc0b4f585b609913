#include "hil/report/html/document.h"

#include "hil/report/html/markup.h"

#include <stdlib.h>
#include <string.h>

#define MAX_WARNINGS 50
#define LONGEST_UNBROKEN 28
#define MAX_SETTINGS 160

/* Takes over the text. */
static void add_element(ent_draft *html, const char *tag, char *text)
{
    ent_markup_element(html, tag, text);
    free(text);
}

void ent_document_fact(ent_document *d, const char *label, const char *format, ...)
{
    char *value;
    ENT_FORMAT_ARGUMENTS(value, format);
    ent_draft_add(&d->facts, "<div>");
    ent_markup_element(&d->facts, "dt", label);
    add_element(&d->facts, "dd", value);
    ent_draft_add(&d->facts, "</div>\n");
}

void ent_document_quantity(ent_document *d, const char *label, double value, int digits,
                           const char *unit)
{
    if (isfinite(value))
        ent_document_fact(d, label, "%s%s%s", ent_rounded(value, digits).text, *unit ? " " : "",
                          unit);
}

ent_figure *ent_document_figure(ent_document *d, const char *name, const char *title)
{
    ent_figure *f = ent_alloc(1, sizeof *f);
    *f = (ent_figure){.name = ent_copy(name), .title = ent_copy(title), .height_px = 300};
    d->figures = ent_grow(d->figures, d->figure_count, sizeof(ent_figure *));
    return d->figures[d->figure_count++] = f;
}

void ent_document_withdraw_figure(ent_document *d)
{
    ent_figure_free(d->figures[--d->figure_count]);
}

void ent_document_table(ent_document *d, const char *title, const char *columns)
{
    ent_draft_add(&d->tables, "<section>");
    ent_markup_element(&d->tables, "h2", title);
    const bool is_of_pairs = strchr(columns, '|') == strrchr(columns, '|');
    ent_draft_add(&d->tables, "<div class=\"card table%s\" tabindex=\"0\"><table><thead><tr>",
                  is_of_pairs ? " pairs" : "");
    while (*columns) {
        const size_t length = strcspn(columns, "|");
        add_element(&d->tables, "th", ent_checked(strndup(columns, length)));
        columns += length + (columns[length] == '|');
    }
    ent_draft_add(&d->tables, "</tr></thead><tbody>\n");
    d->is_in_row = false;
}

void ent_document_row(ent_document *d, const char *name)
{
    ent_draft_add(&d->tables, "%s<tr>", d->is_in_row ? "</tr>\n" : "");
    ent_markup_element(&d->tables,
                       ent_shown_width(name) > LONGEST_UNBROKEN ? "td class=\"long\"" : "td", name);
    d->is_in_row = true;
}

void ent_document_cell(ent_document *d, const char *format, ...)
{
    char *text;
    ENT_FORMAT_ARGUMENTS(text, format);
    add_element(&d->tables, "td", text);
}

void ent_document_number(ent_document *d, ent_numeral number)
{
    ent_markup_element(&d->tables, "td", number.text);
}

void ent_document_end_table(ent_document *d, size_t shown, size_t all, const char *which,
                            const char *file)
{
    ent_draft_add(&d->tables, "%s</tbody></table></div>", d->is_in_row ? "</tr>" : "");
    if (shown < all)
        add_element(&d->tables, "p",
                    ent_format("These are %zu of %s: %s. All are in %s.", shown,
                               ent_counted(all, "").text, which, file));
    ent_draft_add(&d->tables, "</section>\n");
}

void ent_document_warnings(ent_document *d, const json_t *result)
{
    const json_t *warnings = json_object_get(result, "warnings");
    const size_t count = json_array_size(warnings);
    for (size_t k = 0; k < count && k < MAX_WARNINGS; k++) {
        const char *text = json_string_value(json_array_get(warnings, k));
        ent_markup_element(&d->warnings, "li", text ? text : "");
    }
    if (count > MAX_WARNINGS)
        add_element(&d->warnings, "li", ent_format("And %zu more.", count - MAX_WARNINGS));
    d->warning_count += count;
}

void ent_document_setting(ent_document *d, const char *key, const char *value)
{
    ent_draft_add(&d->settings, "<div>");
    ent_markup_element(&d->settings, "dt", key);
    ent_markup_element(&d->settings, "dd", value);
    ent_draft_add(&d->settings, "</div>\n");
}

void ent_document_settings(ent_document *d, json_t *settings)
{
    const char *key;
    const json_t *value;
    size_t shown = 0;
    json_object_foreach(settings, key, value)
    {
        if (json_is_string(value) && shown++ < MAX_SETTINGS)
            ent_document_setting(d, key, json_string_value(value));
    }
    if (shown > MAX_SETTINGS)
        ent_document_setting(d, "Not shown", ent_counted(shown - MAX_SETTINGS, "setting").text);
}

static void add_verdict(ent_draft *html, const ent_document *d)
{
    static const char *const moods[] = {"neutral", "good", "doubtful", "bad"};
    ent_draft_add(html, "<section id=\"verdict\" class=\"card %s\"><div class=\"marks\">",
                  moods[d->mood]);
    ent_markup_element(html, "strong", d->status);
    if (d->warning_count > 0)
        ent_draft_add(html, "<a href=\"#warnings\">%s</a>",
                      ent_counted(d->warning_count, "warning").text);
    ent_draft_add(html, "</div>\n");
    ent_markup_element(html, "h1", ent_draft_text(&d->headline));
    ent_markup_element(html, "p", ent_draft_text(&d->lead));
    if (d->facts.text)
        ent_draft_add(html, "\n<dl>%s</dl>", d->facts.text);
    ent_draft_add(html, "</section>\n");
}

static void add_gaps(ent_draft *html, const ent_messages *gaps)
{
    if (gaps->warning_count == 0)
        return;
    ent_draft_add(html, "<section id=\"missing\" class=\"card\"><h2>What is missing</h2><ul>");
    for (size_t k = 0; k < gaps->warning_count; k++)
        ent_markup_element(html, "li", gaps->warnings[k]);
    ent_draft_add(html, "</ul></section>\n");
}

static void add_figures(ent_draft *html, const ent_document *d)
{
    ent_draft_add(html, "<section id=\"figures\">\n");
    for (size_t k = 0; k < d->figure_count; k++) {
        const ent_figure *f = d->figures[k];
        if (!f->svg)
            continue;
        ent_draft_add(html, "<figure class=\"card\" id=\"%s\">", f->name);
        ent_markup_element(html, "h2", f->title);
        ent_markup_picture(html, f->svg, f->name, f->title);
        ent_markup_element(html, "figcaption", ent_draft_text(&f->caption));
        ent_draft_add(html, "</figure>\n");
    }
    ent_draft_add(html, "</section>\n");
}

char *ent_document_html(const ent_document *d, const char *kind, const char *name,
                        const ent_messages *gaps)
{
    ent_draft html = {0};
    ent_draft_add(&html, "%s", ent_markup_head);
    add_element(&html, "title", ent_format("%s: entrain %s, %s", name, kind, d->status));
    ent_draft_add(&html, "\n</head>\n<body><main>\n<header><b>entrain</b> %s ", kind);
    ent_markup_element(&html, "code", name);
    ent_draft_add(&html, "</header>\n");
    add_verdict(&html, d);
    add_gaps(&html, gaps);
    add_figures(&html, d);
    ent_draft_add(&html, "%s", ent_draft_text(&d->tables));
    if (d->warnings.text)
        ent_draft_add(&html,
                      "<section id=\"warnings\"><h2>Warnings</h2><ul class=\"card\">%s</ul>"
                      "</section>\n",
                      d->warnings.text);
    if (d->settings.text)
        ent_draft_add(&html,
                      "<section id=\"settings\"><h2>Settings</h2><div class=\"card\"><dl>\n%s</dl>"
                      "</div></section>\n",
                      d->settings.text);
    if (d->figure_count > 0)
        ent_draft_add(&html, "<footer>Each figure has its gnuplot script and its data in "
                             "<code>plots/</code>, beside this page.</footer>\n");
    ent_draft_add(&html, "</main></body>\n</html>\n");
    return html.text;
}

void ent_document_free(ent_document *d)
{
    for (size_t k = 0; k < d->figure_count; k++)
        ent_figure_free(d->figures[k]);
    free(d->figures);
    ent_draft *const drafts[] = {&d->headline, &d->lead,     &d->facts,
                                 &d->tables,   &d->warnings, &d->settings};
    for (size_t k = 0; k < ENT_COUNT(drafts); k++)
        free(drafts[k]->text);
}
