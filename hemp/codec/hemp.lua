-- A Wireshark dissector for HEMP (RFC 1022) as hempd speaks it, on TCP and UDP port 151.
--
--     tshark -X lua_script:hemp.lua -r FILE -O hemp
--
-- For another port, add: -d tcp.port==PORT,hemp

local PORT = 151
local DEPTH_MAX = 32
local UNIVERSAL, APPLICATION, CONTEXT = 0, 1, 2
local INTEGER, SEQUENCE = 2, 16
local REQUEST, FILTER, FILTER_AND = 0, 2, 4
local MESSAGE_OCTET = 0xa0
local SEAL_TYPE, SEAL_TAG_SIZE = 256, 16

local types = {[0] = "request", "reply", "event", "protocol error", "application error"}
local operations = {
    "GET", "BEGIN", "END", "GET-MATCH", "GET-ATTRIBUTES", "GET-ATTRIBUTES-MATCH", "GET-RANGE",
    "SET", "SET-MATCH", "CREATE", "DELETE",
}
local filters = {[0] = "present", "equal", "greaterOrEqual", "lessOrEqual", "and", "or", "not"}
local errors = {
    "ASN.1 format", "wrong version", "authentication", "reply encryption", "decryption",
    "application failed", [100] = "other", [101] = "malformed query", [102] = "system failure",
    [103] = "past a limit", [104] = "unknown operation", [105] = "bad operand",
    [106] = "not permitted", [107] = "illegal transition",
}
local events = {
    [0] = "reboot", "job started", "job done", "job aborted", "job ended", "job error",
    "session changed", "route changed", "threshold crossed", "threshold cleared",
    "authentication failed", "link changed", "path down", "path up",
}

local hemp = Proto("hemp", "High-Level Entity Management Protocol")
local fields, registered = {}, {}

-- `names` gives words to a number's values, and `summary` puts the field in the Info column.
local function field(name, kind, label, names, summary)
    local made = names and ProtoField[kind]("hemp." .. name, label, base.DEC, names)
        or ProtoField[kind]("hemp." .. name, label)
    fields[name] = {field = made, kind = kind, names = names, summary = summary}
    registered[#registered + 1] = made
end

field("encrypt.type", "int32", "Encryption", {[SEAL_TYPE] = "AES-256-GCM"})
field("encrypt.key", "string", "Key name", nil, "sealed by %s")
field("encrypt.time", "int64", "Milliseconds since 1970")
field("encrypt.salt", "bytes", "Salt")
field("ciphertext", "bytes", "Ciphertext")
field("seal", "bytes", "Authentication tag")
field("reply.type", "int32", "Reply encryption", {[SEAL_TYPE] = "AES-256-GCM"})
field("reply.key", "string", "Reply key name")
field("auth.type", "int32", "Authentication", {"password", "encryption"})
field("auth.data", "none", "Authentication data (not shown)")
field("link", "int32", "Link")
field("type", "int32", "Message type", types, "%s")
field("id", "int64", "Message id", nil, "%s")
field("resource", "none", "Resource id")
field("operation", "int32", "Operation", operations, "%s")
field("filter", "string", "Filter")
field("integer", "int64", "Integer")
field("object", "string", "Object")
field("value", "bytes", "Value")
field("error.code", "int32", "Error", errors, "[%s]")
field("error.offset", "int64", "Offset")
field("error.text", "string", "Text")
field("event.code", "int32", "Event", events, "[%s]")
field("event.time", "int64", "Milliseconds since 1970")
field("event.text", "string", "Text")
field("attributes.tag", "int32", "Tag number")
field("attributes.format", "int32", "Universal tag")
field("attributes.description", "string", "Description")
field("attributes.name", "string", "Name")
field("attributes.units", "string", "Units")
field("attributes.wrap", "bytes", "Wraps at")
hemp.fields = registered

local malformed = ProtoExpert.new("hemp.malformed", "Malformed HEMP message",
                                  expert.group.MALFORMED, expert.severity.ERROR)
hemp.experts = {malformed}

-- The fixed sequences by tag number: a title, and the members in order.
local sections = {
    [0] = {title = "Encryption", "encrypt.type",
           {title = "Seal", "encrypt.key", "encrypt.time", "encrypt.salt"}},
    {title = "Reply encryption", "reply.type", "reply.key"},
    {title = "Authentication", "auth.type", "auth.data"},
    {title = "Common header", "link", "type", "id", "resource"},
}
local notices = {
    [0] = {title = "Error", "error.code", "error.offset", "error.text"},
    [2] = {title = "Attributes", by_tag = true, "attributes.tag", "attributes.format",
           "attributes.description", "attributes.name", "attributes.units", "attributes.wrap"},
    [16] = {title = "Event", "event.code", "event.time", "event.text"},
}

-- Reads the item at offset `at` of a string. Returns nil where it does not end by `limit`, with
-- the least limit that could hold it.
local function read_item(data, at, limit, depth)
    local item = {start = at}
    local function octet()
        at = at + 1
        return at <= limit and data:byte(at) or 0
    end
    local first = octet()
    item.class, item.constructed, item.tag = math.floor(first / 64), first % 64 >= 32, first % 32
    if item.tag == 31 then
        item.tag = 0
        repeat
            local part = octet()
            item.tag = item.tag * 128 + part % 128
        until part < 128
    end
    local length = octet()
    local indefinite = length == 128
    if length >= 128 then
        local count = length - 128
        length = 0
        for _ = 1, count do length = length * 256 + octet() end
    end
    item.content = at
    if not indefinite then
        item.length, item.stop = length, at + length
        return item.stop <= limit and item or nil, item.stop
    end
    assert(item.constructed and depth < DEPTH_MAX, "a misplaced indefinite length")
    while at + 2 <= limit and data:byte(at + 1) ~= 0 do
        local child, stop = read_item(data, at, limit, depth + 1)
        if not child then return nil, stop end
        at = stop
    end
    item.length, item.stop = at - item.content, at + 2
    return item.stop <= limit and item or nil, item.stop
end

local function children(view, parent)
    local at, limit = parent.content, parent.content + parent.length
    return function()
        if at >= limit then return nil end
        local item = assert(read_item(view.data, at, limit, 0), "an item is cut short")
        at = item.stop
        return item
    end
end

local function whole(view, item)
    return view.tvb(item.start, item.stop - item.start)
end

local function add_field(view, tree, name, item)
    local spec = fields[name]
    if spec.kind == "none" or item.length == 0 then
        assert(not spec.kind:find("^int"), "an empty INTEGER")
        return tree:add(spec.field, spec.kind == "none" and whole(view, item)
                        or view.tvb(item.start, 0))
    end
    local range = view.tvb(item.content, item.length)
    if spec.kind == "bytes" then return tree:add(spec.field, range) end
    local value
    if spec.kind == "string" then
        value = range:string(ENC_UTF_8)
    else
        assert(item.length <= (spec.kind == "int32" and 4 or 8), "too long an INTEGER")
        value = spec.kind == "int32" and range:int() or range:int64()
    end
    if name == "type" then view.is_request = value == REQUEST end
    if spec.summary then
        local word = spec.names and spec.names[value] or tostring(value)
        view.summary[#view.summary + 1] = spec.summary:format(word:gsub("%c", "?"))
    end
    return tree:add(spec.field, range, value)
end

local function add_sequence(view, tree, form, item)
    local subtree = tree:add(whole(view, item), form.title)
    local position = 0
    for child in item.constructed and children(view, item) or function() end do
        position = form.by_tag and child.tag + 1 or position + 1
        if type(form[position]) == "table" then
            add_sequence(view, subtree, form[position], child)
        elseif form[position] then
            add_field(view, subtree, form[position], child)
        end
    end
end

-- A leaf's type is not on the wire, so this shows what its octets could mean.
local function reading(view, item)
    local octets = view.data:sub(item.content + 1, item.content + item.length)
    local guesses = {}
    if item.length <= 8 then guesses[1] = tostring(view.tvb(item.content, item.length):int64()) end
    if not octets:find("[^ -~]") then guesses[#guesses + 1] = '"' .. octets .. '"' end
    return #guesses > 0 and " = " .. table.concat(guesses, " or ") or ""
end

local add_data

-- Shows the choices in an item. The Filter and SEQUENCE items around them get no line.
local function add_filter(view, tree, parent, depth)
    assert(depth < DEPTH_MAX, "items are nested too deeply")
    for item in children(view, parent) do
        assert(item.constructed, "a primitive filter")
        if item.class == CONTEXT then
            local name = assert(filters[item.tag], "an unknown filter")
            local subtree = tree:add(fields.filter.field, whole(view, item), name)
            if item.tag < FILTER_AND then
                add_data(view, subtree, item, "", depth + 1)
            else
                add_filter(view, subtree, item, depth + 1)
            end
        else
            assert(item.tag == (item.class == UNIVERSAL and SEQUENCE or FILTER), "not a filter")
            add_filter(view, tree, item, depth + 1)
        end
    end
end

-- An object is shown by its path of tags, from the outermost object around it.
function add_data(view, tree, parent, path, depth)
    assert(depth < DEPTH_MAX, "items are nested too deeply")
    for item in children(view, parent) do
        if item.class == APPLICATION and item.tag == FILTER and view.is_request then
            add_filter(view, tree, item, depth + 1)
        elseif item.class == APPLICATION and notices[item.tag] then
            add_sequence(view, tree, notices[item.tag], item)
        elseif item.class == APPLICATION and item.tag == 1 then
            add_field(view, tree, "operation", item)
        elseif item.class == UNIVERSAL and item.tag == INTEGER then
            add_field(view, tree, "integer", item)
        else
            assert(item.class == CONTEXT, "an item of an unknown type")
            local name = path .. string.format("%.0f", item.tag)
            local subtree = tree:add(fields.object.field, whole(view, item), name)
            if item.constructed then
                add_data(view, subtree, item, name .. ".", depth + 1)
            elseif item.length > 0 then
                add_field(view, subtree, "value", item)
                subtree:append_text(reading(view, item))
            end
        end
    end
end

local function add_message(view, tree, message)
    for item in children(view, message) do
        assert(item.class == CONTEXT and item.constructed and item.tag <= 4, "an unknown section")
        if item.tag == 4 then
            add_data(view, tree:add(whole(view, item), "Data"), item, "", 0)
        else
            add_sequence(view, tree, sections[item.tag], item)
        end
        if item.tag == 0 then
            local seal = message.stop - SEAL_TAG_SIZE
            assert(seal > item.stop, "the ciphertext is cut short")
            tree:add(fields.ciphertext.field, view.tvb(item.stop, seal - item.stop))
            tree:add(fields.seal.field, view.tvb(seal, SEAL_TAG_SIZE))
            return
        end
    end
end

local function frame(data, at)
    assert(data:byte(at + 1) == MESSAGE_OCTET, "not a HEMP message")
    return read_item(data, at, #data, 0)
end

local function complain(tree, why)
    tree:add_proto_expert_info(malformed, (tostring(why):gsub("^.*:%d+: ", "")))
end

function hemp.dissector(tvb, pinfo, root)
    local view = {tvb = tvb, data = tvb:raw(), summary = {}}
    local at = 0
    while at < #view.data do
        local framed, message, stop = pcall(frame, view.data, at)
        if framed and not message and pinfo.can_desegment > 0 and stop < 2 ^ 31 then
            local definite = view.data:byte(at + 2) ~= 128 and #view.data - at > 6
            pinfo.desegment_offset = at
            pinfo.desegment_len = definite and stop - #view.data or DESEGMENT_ONE_MORE_SEGMENT
            break
        end
        if not (framed and message) then
            complain(root:add(hemp, tvb(at)), framed and "the message is cut short" or message)
            view.summary[#view.summary + 1] = "malformed"
            break
        end
        local tree = root:add(hemp, whole(view, message))
        local sound, why = pcall(add_message, view, tree, message)
        if not sound then complain(tree, why) end
        at = message.stop
    end
    if #view.summary > 0 then
        pinfo.cols.protocol = "HEMP"
        pinfo.cols.info = table.concat(view.summary, " ")
    end
    return tvb:len()
end

DissectorTable.get("tcp.port"):add(PORT, hemp)
DissectorTable.get("udp.port"):add(PORT, hemp)
