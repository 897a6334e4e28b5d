#include "traf/ien172/wire.h"

#include "base/bytes.h"

/* In the order in which they follow an opcode. */
enum argument {
    ECHO = 1 << 0,
    TIME = 1 << 1,
    BLOCK = 1 << 2,
    JOB = 1 << 3,
    USER_JOB = 1 << 4,
    JOB_VECTOR = 1 << 5,
    SESSION_VECTOR = 1 << 6,
    STRING = 1 << 7,
    LONG_STRING = 1 << 8,
};

/* Sections 4.1 and 4.2. A user's opcode 20 has no reply but an error, which names the job. */
/* clang-format off */
static const unsigned arguments[IEN172_OPCODES][2] = {
    /*                        to the server  to the user */
    [IEN172_ECHO_REQUEST]  = {ECHO,          ECHO},
    [IEN172_ECHO_RESPONSE] = {ECHO,          ECHO},
    [IEN172_SET_TIME]      = {TIME,          0},
    [IEN172_JOB_STATE]     = {JOB,           JOB | JOB_VECTOR},
    [IEN172_SESSION_STATE] = {0,             SESSION_VECTOR},
    [IEN172_ASSIGN_JOB]    = {BLOCK,         JOB | USER_JOB},
    [IEN172_START_JOB]     = {JOB,           JOB},
    [IEN172_ABORT_JOB]     = {JOB,           JOB},
    [IEN172_END_JOB]       = {JOB,           JOB},
    [IEN172_RESET_JOB]     = {JOB,           JOB},
    [IEN172_JOB_COMPLETE]  = {0,             JOB},
    [IEN172_ERROR]         = {0,             JOB | LONG_STRING},
};
/* clang-format on */

#define BLOCK_UNUSED_AFTER_WINDOW 2
#define BLOCK_UNUSED_AFTER_SIZES 10

static unsigned arguments_of(enum ien172_direction direction, const struct ien172_message *message)
{
    unsigned usual = arguments[message->opcode][direction];
    if (!message->flags || usual & LONG_STRING)
        return usual;
    if (direction == IEN172_TO_SERVER)
        return 0;
    return (message->flags & IEN172_ERROR_BIT ? usual & JOB : usual) | STRING;
}

bool ien172_names_job(enum ien172_direction direction, uint8_t opcode)
{
    return arguments[opcode][direction] & JOB;
}

/* Takes `length` octets, and keeps as many as there is room for. */
static void read_octets(struct reader *reader, size_t length, void *out, size_t room)
{
    const uint8_t *from = reader_take(reader, length);
    if (from)
        memcpy(out, from, length < room ? length : room);
}

static void read_block(struct reader *reader, struct ien172_message *message)
{
    struct ien172_block *block = &message->block;
    block->options = reader_le(reader, 2);
    block->ticks = reader_le(reader, 4);
    block->destination.s_addr = htonl(reader_be(reader, 4));
    block->window = reader_le(reader, 2);
    reader_take(reader, BLOCK_UNUSED_AFTER_WINDOW);
    block->size_min = reader_le(reader, 2);
    block->size_max = reader_le(reader, 2);
    reader_take(reader, BLOCK_UNUSED_AFTER_SIZES);
    message->user_job = reader_le(reader, 2);
    read_octets(reader, IEN172_COMMENT_SIZE, block->comment, IEN172_COMMENT_SIZE);
}

static void write_block(struct writer *writer, const struct ien172_message *message)
{
    const struct ien172_block *block = &message->block;
    size_t comment_length = strlen(block->comment);
    writer_le(writer, 2, block->options);
    writer_le(writer, 4, block->ticks);
    writer_be(writer, 4, ntohl(block->destination.s_addr));
    writer_le(writer, 2, block->window);
    writer_zeros(writer, BLOCK_UNUSED_AFTER_WINDOW);
    writer_le(writer, 2, block->size_min);
    writer_le(writer, 2, block->size_max);
    writer_zeros(writer, BLOCK_UNUSED_AFTER_SIZES);
    writer_le(writer, 2, message->user_job);
    writer_put(writer, block->comment, comment_length);
    writer_zeros(writer, IEN172_COMMENT_SIZE - comment_length);
}

size_t ien172_read(enum ien172_direction direction, const uint8_t *data, size_t size,
                   struct ien172_message *message)
{
    struct reader reader = reader_of(data, size);
    uint8_t first = reader_octet(&reader);
    *message = (struct ien172_message){
        .opcode = first % IEN172_OPCODES,
        .flags = first & (IEN172_MESSAGE_BIT | IEN172_ERROR_BIT),
    };
    unsigned has = arguments_of(direction, message);
    if (has & ECHO)
        message->echo = reader_octet(&reader);
    if (has & TIME) {
        message->version = reader_le(&reader, 2);
        message->time = reader_le(&reader, 4);
    }
    if (has & BLOCK)
        read_block(&reader, message);
    if (has & JOB)
        message->job = reader_octet(&reader);
    if (has & USER_JOB)
        message->user_job = reader_le(&reader, 2);
    if (has & (JOB_VECTOR | SESSION_VECTOR))
        read_octets(&reader, has & JOB_VECTOR ? JOB_VECTOR_SIZE : SESSION_VECTOR_SIZE,
                    message->vector, sizeof message->vector);
    if (has & (STRING | LONG_STRING)) {
        size_t length = reader_le(&reader, has & STRING ? 1 : 2);
        read_octets(&reader, length, message->text, IEN172_TEXT_MAX);
        reader_octet(&reader);
    }
    return reader.failed ? 0 : reader.at;
}

size_t ien172_write(enum ien172_direction direction, const struct ien172_message *message,
                    uint8_t out[IEN172_WRITTEN_MAX])
{
    struct writer writer = writer_of(out, IEN172_WRITTEN_MAX);
    unsigned has = arguments_of(direction, message);
    writer_octet(&writer, message->opcode | message->flags);
    if (has & ECHO)
        writer_octet(&writer, message->echo);
    if (has & TIME) {
        writer_le(&writer, 2, message->version);
        writer_le(&writer, 4, message->time);
    }
    if (has & BLOCK)
        write_block(&writer, message);
    if (has & JOB)
        writer_octet(&writer, message->job);
    if (has & USER_JOB)
        writer_le(&writer, 2, message->user_job);
    if (has & (JOB_VECTOR | SESSION_VECTOR))
        writer_put(&writer, message->vector,
                   has & JOB_VECTOR ? JOB_VECTOR_SIZE : SESSION_VECTOR_SIZE);
    if (has & (STRING | LONG_STRING)) {
        size_t length = strlen(message->text);
        writer_le(&writer, has & STRING ? 1 : 2, length);
        writer_put(&writer, message->text, length + 1);
    }
    return writer.at;
}

struct ien172_state ien172_state_of(const struct ien172_message *message)
{
    struct reader reader = reader_of(message->vector, sizeof message->vector);
    struct ien172_state state;
    state.word = reader_le(&reader, 2);
    state.tcp = reader_le(&reader, 2);
    state.has_figures = vector_figures_read(&reader, state.figures);
    state.ticks_left = reader_le(&reader, 4);
    return state;
}
