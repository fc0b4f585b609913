/* The HTML that every page shares: its style, escaped text, and gnuplot's pictures inline. */
#include "hil/report/html/page_private.h"

#define LONGEST_TEXT 2000

const char ent_markup_head[] =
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

void ent_markup_element(ent_strbuf *html, const char *tag, const char *text)
{
    ent_add(html, "<%s>", tag);
    add_text(html, text);
    ent_add(html, "</%.*s>", (int)strcspn(tag, " "), tag);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Copies a tag, with the name in front of each id that it sets or refers to. */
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

/* gnuplot escapes each < of a text, so every one that is left begins a tag. */
void ent_markup_picture(ent_strbuf *html, const ent_figure *f)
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
