/* The HTML that every page shares: its style, escaped text, and gnuplot's pictures inline. */
#ifndef ENT_HIL_REPORT_HTML_MARKUP_H
#define ENT_HIL_REPORT_HTML_MARKUP_H

#include "hil/report/html/draft.h"

#define ENT_PAGE_MARK "<meta name=\"generator\" content=\"entrain\">"

/* From the doctype to just before the title. */
extern const char ent_markup_head[];

/* An element that holds any text as text. The tag may have attributes. */
void ent_markup_element(ent_draft *html, const char *tag, const char *text);
/* Its ids get the name in front, so that no two pictures share one. */
void ent_markup_picture(ent_draft *html, const char *svg, const char *name, const char *title);

#endif
