#include "hil/page/page.h"

#include "hil/report/folder.h"

int ent_page_write(const char *folder, ent_messages *m)
{
    char *page = ent_copy("<!doctype html><title>entrain</title><a href=summary.json>Summary</a>");
    return ent_folder_put_text(folder, ENT_PAGE_NAME, page, m) < 0 ? -1 : 0;
}
