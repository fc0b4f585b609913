/* All of a page's HTML: style, verdict, figures, tables, warnings and settings. */
#include "hil/report/html/page_private.h"

#include <ctype.h>

#define LONGEST_TEXT 2000
#define MAX_WARNINGS 50
#define LONGEST_UNBROKEN 28
#define MAX_SETTINGS 160
#define MAX_COLUMNS 12
#define MAX_ROWS 100

/* From the doctype to just before the title. */
static const char head[] =
    "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n" ENT_PAGE_MARK "\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" "
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
    "<style>\n"
    "*{box-sizing:border-box}\n"
    "body{margin:0;background:#f4f6f8;color:#1f2933;overflow-wrap:anywhere;"
    "font:15px/1.5 system-ui,Helvetica,Arial,sans-serif;-webkit-text-size-adjust:100%}\n"
    "main{max-width:1080px;margin:auto;padding:20px 24px 40px}\n"
    "header,footer,dt,th,figcaption,section>p{color:#5b6774}\n"
    "header{margin-bottom:14px}header b{color:#1f2933}header code{margin-left:6px}\n"
    "footer{margin-top:28px;font-size:13px}\n"
    "h1{font-size:28px;line-height:1.25;font-weight:600;margin:12px 0 6px}\n"
    "h2{font-size:16px;font-weight:600;margin:28px 0 8px}\n"
    "dl,dd,ul,figure{margin:0}li+li{margin-top:6px}\n"
    "h1,li,dd,td:first-child{white-space:pre-wrap}\n"
    ".card{background:#fff;border:1px solid #e1e6eb;border-radius:10px;padding:16px 20px}\n"
    "ul.card{padding-left:36px}section>p{font-size:13px;margin:6px 0 0}\n"
    ".good{--mood:#0b7a55}.doubtful{--mood:#a15c00}.bad{--mood:#b42318}.neutral{--mood:#0b62a0}\n"
    "#verdict{padding:22px 26px;border-top:4px solid var(--mood)}\n"
    "#verdict>p{font-size:16px;margin:0;max-width:50em;color:#3e4c59}\n"
    ".marks{display:flex;gap:14px;align-items:center;font-size:13px}.marks a{color:#a15c00}\n"
    ".marks strong{background:var(--mood);color:#fff;border-radius:12px;padding:2px 12px}\n"
    "#verdict dl{display:flex;flex-wrap:wrap;gap:12px 40px;margin-top:18px;padding-top:16px;"
    "border-top:1px solid #e1e6eb}\n"
    "#verdict dt{font-size:13px}#verdict dd{font-size:19px;font-weight:600}\n"
    "#missing{margin-top:16px;background:#fffaf0;border-color:#ecd9b0}\n"
    "#missing h2{margin-top:0}#missing ul{padding-left:18px}\n"
    "#figures{display:grid;grid-template-columns:repeat(2,minmax(0,1fr));gap:16px;margin-top:16px}"
    "\n"
    "figure{display:flex;flex-direction:column;break-inside:avoid}figure h2{margin:0 0 6px}\n"
    "figure svg{width:100%;height:auto;max-width:540px;margin:auto}\n"
    "svg image{image-rendering:pixelated}svg text,svg tspan{font-family:Helvetica,Arial,sans-serif}"
    "\n"
    "figcaption{font-size:13px;margin-top:6px}\n"
    /* A shadow at the right edge shows that there is more to scroll to. */
    ".table{overflow-x:auto;padding:6px 10px;background:linear-gradient(#fff,#fff) right/24px 100% "
    "no-repeat local,"
    "linear-gradient(to left,#0003,#0000) right/14px 100% no-repeat scroll #fff}\n"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:6px 10px;text-align:right;white-space:nowrap}\n"
    "th{font-size:13px;font-weight:500;white-space:normal;overflow-wrap:normal;vertical-align:"
    "bottom}\n"
    "td{border-top:1px solid #edf0f3}\n"
    "th:first-child,td:first-child{text-align:left;min-width:5.5em;overflow-wrap:normal}\n"
    "td.long{min-width:14em;overflow-wrap:anywhere}\n"
    ".list dl{columns:290px;column-gap:32px;font-size:13px}\n"
    ".list dl div{display:flex;flex-wrap:wrap;justify-content:space-between;gap:0 12px;"
    "padding:2px 0;break-inside:avoid}\n"
    "@media(max-width:820px){#figures{grid-template-columns:minmax(0,1fr)}}\n"
    "@media(max-width:520px){main{padding:12px 10px 28px}h1{font-size:22px}\n"
    "#verdict{padding:16px}#verdict>p{font-size:15px}#verdict dd{font-size:16px}\n"
    "#verdict dl{display:grid;grid-template-columns:1fr 1fr;gap:10px 16px}\n"
    "figure.card{padding:12px 4px}figure h2,figcaption{padding:0 12px}th,td{padding:6px "
    "5px}table{font-size:13px}}\n"
    "@media print{body{background:#fff}.table{overflow:visible}}\n"
    "</style>\n";

static void add_text(ent_strbuf *html, const char *text)
{
    static const char marks[] = "&<>\"";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;"};
    char *shown = ent_legible(text, LONGEST_TEXT);
    for (const char *c = shown; *c; c++) {
        const char *mark = strchr(marks, *c);
        const char *part = mark ? entities[mark - marks] : c;
        ent_append(html, part, mark ? strlen(part) : 1);
    }
    free(shown);
}

/* An element that holds any text as text. The tag may have attributes. */
static void add_element(ent_strbuf *html, const char *tag, const char *text)
{
    ent_add(html, "<%s>", tag);
    add_text(html, text);
    ent_add(html, "</%.*s>", (int)strcspn(tag, " "), tag);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Copies a tag, with the figure's name before each id in it, so that no two figures share one. */
static void add_tag(ent_strbuf *html, const char *tag, const char *end, const char *name)
{
    static const char *const leads[] = {" id='", " id=\"", "href='#", "url(#"};
    const char *copied = tag;
    for (const char *c = tag; c < end; c++)
        for (size_t k = 0; k < ENT_COUNT(leads); k++)
            if (*c == *leads[k] && c[1] == leads[k][1] && starts_with(c, leads[k])) {
                ent_append(html, copied, (size_t)(c - copied));
                ent_add(html, "%s%s-", leads[k], name);
                copied = c + strlen(leads[k]);
            }
    ent_append(html, copied, (size_t)(end - copied));
}

/* The figure's SVG inline. gnuplot escapes each < of a text, so any that is left begins a tag. */
static void add_svg(ent_strbuf *html, const ent_figure *f)
{
    const char *root = strstr(f->svg, "<svg");
    const char *box = root ? strstr(root, "viewBox=\"") : NULL;
    const char *at = box ? strchr(box, '>') : NULL;
    if (!at)
        return;
    box += strlen("viewBox=\"");
    ent_add(html, "<svg viewBox=\"%.*s\" role=\"img\" aria-label=\"",
            (int)strspn(box, "0123456789. "), box);
    add_text(html, f->title.text);
    ent_add(html, "\">");
    for (const char *tag; (tag = strchr(++at, '<'));) {
        ent_append(html, at, (size_t)(tag - at));
        /* A browser would show these as tooltips, and they say only "gnuplot_plot_1". */
        const bool is_tip = starts_with(tag, "<title>") || starts_with(tag, "<desc>");
        const char *last = is_tip ? strchr(tag + 1, '<') : tag;
        at = last ? strchr(last, '>') : NULL;
        if (!at)
            break;
        if (!is_tip)
            add_tag(html, tag, at + 1, f->name.text);
    }
}

static void add_pair(ent_strbuf *html, const char *label, const char *value)
{
    ent_add(html, "<div>");
    add_element(html, "dt", label);
    add_element(html, "dd", value);
    ent_add(html, "</div>\n");
}

/* Without its unit, and with a capital unless it starts with a value. */
static ent_phrase label_of(const char *template, const json_t *document)
{
    ent_phrase label = ent_phrase_of("%.*s", (int)strcspn(template, "/"), template);
    label.text[0] = (char)toupper((unsigned char)label.text[0]);
    return ent_filled(label.text, document, "");
}

static void add_facts(ent_strbuf *html, const ent_fact *facts, const json_t *document)
{
    for (; facts && facts->label; facts++) {
        const ent_phrase value = ent_filled(facts->value, document, "");
        if (*value.text)
            add_pair(html, label_of(facts->label, document).text, value.text);
    }
}

/* The document's backend, or else the scenario's. */
static const char *backend_name(const ent_page *p, const json_t *document)
{
    const ent_backend *backend = p->scenario.backend;
    for (size_t k = 0; k < ENT_COUNT(ent_backends); k++)
        if (strcmp(ent_text_at(document, "backend"), ent_backends[k].name) == 0)
            backend = &ent_backends[k];
    if (backend && backend->has_radios)
        return backend->is_hardware ? "Radios through libiio" : "Simulated radios";
    return backend ? "The equation alone" : "Unknown";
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
        add_element(&p->tables, "th", label.text);
    }
    return width;
}

void ent_page_selection(ent_page *p, const char *title, const ent_table_column *columns,
                        json_t *rows, size_t total, const char *which)
{
    const size_t count = json_array_size(rows) < MAX_ROWS ? json_array_size(rows) : MAX_ROWS;
    json_array_append_new(p->documents, rows);
    if (count == 0)
        return;
    ent_add(&p->tables, "<section>");
    add_element(&p->tables, "h2", title);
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
            add_element(&p->tables, is_long ? "td class=\"long\"" : "td", cell.text);
        }
        ent_add(&p->tables, "</tr>\n");
    }
    ent_add(&p->tables, "</tbody></table></div>");
    if (count < total)
        ent_add(&notes, "These are %zu of %s: %s. All are in %s.", count,
                ent_counted(total, "row").text, which, p->kind->files[0]);
    if (notes.text)
        add_element(&p->tables, "p", notes.text);
    ent_add(&p->tables, "</section>\n");
    free(notes.text);
}

void ent_page_table(ent_page *p, const char *title, const ent_table_column *columns, json_t *rows)
{
    ent_page_selection(p, title, columns, json_incref(rows), json_array_size(rows), "the first");
}

static void add_verdict(ent_strbuf *html, const ent_page *p, const ent_verdict *verdict,
                        const json_t *document)
{
    ent_strbuf lead = {0};
    ent_fill(&lead, verdict->lead, document);
    ent_fill(&lead, lead.size > 0 ? " The error: {error}" : "The error: {error}", document);
    ent_add(html, "<section id=\"verdict\" class=\"card %s\"><div class=\"marks\">",
            verdict->colour);
    add_element(html, "strong", verdict->status);
    const size_t warnings = json_array_size(json_object_get(document, "warnings"));
    if (warnings > 0)
        ent_add(html, "<a href=\"#warnings\">%s</a>", ent_counted(warnings, "warning").text);
    ent_add(html, "</div>\n");
    add_element(html, "h1", p->headline.text);
    add_element(html, "p", lead.text);
    ent_add(html, "\n<dl>");
    add_facts(html, p->kind->facts, document);
    ent_add(html, "</dl></section>\n");
    free(lead.text);
}

static void add_warnings(ent_strbuf *html, const json_t *warnings)
{
    const size_t count = json_array_size(warnings);
    if (count == 0)
        return;
    ent_add(html, "<section id=\"warnings\"><h2>Warnings</h2><ul class=\"card\">");
    for (size_t k = 0; k < count && k < MAX_WARNINGS; k++)
        add_element(html, "li", ent_text_at(json_array_get(warnings, k), ""));
    if (count > MAX_WARNINGS)
        ent_add(html, "<li>And %zu more.</li>", count - MAX_WARNINGS);
    ent_add(html, "</ul></section>\n");
}

static void add_gaps(ent_strbuf *html, const ent_messages *gaps)
{
    if (gaps->warning_count == 0)
        return;
    ent_add(html, "<section id=\"missing\" class=\"card\"><h2>What is missing</h2><ul>");
    for (size_t k = 0; k < gaps->warning_count; k++)
        add_element(html, "li", gaps->warnings[k]);
    ent_add(html, "</ul></section>\n");
}

static void add_figure(ent_strbuf *html, const ent_figure *f)
{
    ent_add(html, "<figure class=\"card\" id=\"%s\">", f->name.text);
    add_element(html, "h2", f->title.text);
    add_svg(html, f);
    add_element(html, "figcaption", ent_strbuf_text(&f->caption));
    ent_add(html, "</figure>\n");
}

char *ent_page_html(ent_page *p, json_t *document, const char *name)
{
    ent_put_text(document, "backend_name", backend_name(p, document));
    const ent_verdict *verdict = p->kind->verdicts;
    while (!ent_fill(&p->headline, verdict->headline, document))
        verdict++;
    ent_strbuf html = {0};
    ent_add(&html, "%s", head);
    add_element(&html, "title",
                ent_phrase_of("%s: entrain %s, %s", name, p->kind->name, verdict->status).text);
    ent_add(&html, "\n</head>\n<body><main>\n<header><b>entrain</b> %s ", p->kind->name);
    add_element(&html, "code", name);
    ent_add(&html, "</header>\n");
    add_verdict(&html, p, verdict, document);
    add_gaps(&html, &p->gaps);
    ent_add(&html, "<section id=\"figures\">\n");
    for (size_t k = 0; k < p->figure_count; k++)
        if (p->figures[k]->svg)
            add_figure(&html, p->figures[k]);
    ent_add(&html, "</section>\n%s", ent_strbuf_text(&p->tables));
    ent_strbuf plan = {0};
    add_facts(&plan, p->kind->plan_facts, document);
    add_list(&html, "plan", "Plan and timing", &plan);
    free(plan.text);
    add_warnings(&html, json_object_get(document, "warnings"));
    add_list(&html, "settings", "Settings", &p->settings);
    if (p->figure_count > 0)
        ent_add(&html, "<footer>Each figure has its gnuplot script and its data in "
                       "<code>plots/</code>, beside this page.</footer>\n");
    ent_add(&html, "</main></body>\n</html>\n");
    return html.text;
}
