LIBS += -lutf8proc
