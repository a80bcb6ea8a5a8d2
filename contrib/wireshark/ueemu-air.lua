-- Dissects ueemu's air protocol, version 1 (docs/air-protocol.md).
--
--   wireshark -X lua_script:ueemu-air.lua --enable-heuristic mac_nr_udp capture.pcapng
--
-- Transport blocks and random access responses go on to mac-nr, which needs that heuristic.
-- System information, paging and cell groups go on to nr-rrc.

local air = Proto("ueemu_air", "ueemu air protocol")

local MAGIC, VERSION, HEADER, PART = 0x7541, 1, 18, 1408
local kinds = { [0] = "Version", "Hello", "Cookie", "Join", "Data", "Bye" }
local frames = { "Ping", "Ack", "Control", "Block", "Feedback", "Grant", "SR", "Time" }
local messages = {
    "Attach", "Detach", "Camp", "Configure", "RNTI", "PagingIdentity", "TimingAdvance", "Reset", "Preamble",
    [0x40] = "Skip", [0x81] = "Attached", [0x82] = "Refused", [0x83] = "Level", [0x84] = "CellGone", [0x85] = "SI",
    [0x86] = "Paging", [0x87] = "Short", [0x88] = "Response", [0x89] = "Order", [0x8a] = "Sync",
}

local fields, sizes = {}, {}
local function define(name, label, size, kind, display, names)
    fields[name], sizes[name] = ProtoField[kind]("ueemu_air." .. name, label, display, names), size
end
define("magic", "Magic", 2, "uint16", base.HEX)
define("version", "Version", 1, "uint8")
define("kind", "Kind", 1, "uint8", base.DEC, kinds)
define("length", "Length", 2, "uint16")
define("number", "Number", 4, "uint32")
define("token", "Token", 8, "uint64", base.HEX)
define("value", "Cookie or nonce", 8, "uint64", base.HEX)
define("frame", "Frame", 1, "uint8", base.DEC, frames)
define("message", "Message", 1, "uint8", base.HEX, messages)
define("sequence", "Sequence number", 4, "uint32")
define("flags", "Flags", 1, "uint8", base.HEX)
define("ue", "UE", 4, "uint32")
define("block", "Block number", 4, "uint32")
define("transmission", "Transmission", 1, "uint8", base.HEX)
define("part", "Part", 1, "uint8")
define("size", "Size", 2, "uint16")
define("missing", "Missing parts", 4, "uint32", base.HEX)
define("rat", "RAT", 1, "uint8", base.DEC, { [0] = "NR", "E-UTRA", "GSM" })
define("arfcn", "ARFCN", 3, "uint24")
define("pci", "PCI", 2, "uint16")
define("rnti", "RNTI", 2, "uint16", base.HEX)
define("ra_rnti", "RA-RNTI", 2, "uint16", base.HEX)
define("sfn", "SFN", 2, "uint16")
define("slot", "Slot", 1, "uint8")
define("headroom", "Power headroom (dB)", 1, "int8")
define("pcmax", "PCMAX (dBm)", 1, "int8")
define("path_loss", "Path loss (dB)", 1, "uint8")
define("sr", "SR configuration", 1, "uint8")
define("time", "Radio's time (ms)", 4, "uint32")
define("level", "Level (dBm)", 2, "int16")
define("power", "Target power (dBm)", 2, "int16")
define("index", "Index", 1, "uint8")
define("ssb", "SSB", 1, "uint8")
define("attempt", "Attempt", 1, "uint8")
define("preamble", "Preamble", 1, "uint8")
define("paging_id", "UE_ID", 2, "uint16")
define("cycle", "Paging cycle", 2, "uint16")
define("command", "Command", 1, "uint8")
define("name", "Name", nil, "string")
define("data", "Data", nil, "bytes")
air.fields = fields

local bad = ProtoExpert.new("ueemu_air.bad", "Truncated or oversized", expert.group.MALFORMED, expert.severity.ERROR)
air.experts = { bad }

local CELL = "rat arfcn pci "
local GRANT = CELL .. "rnti sfn slot size flags headroom pcmax path_loss"
local layouts = {
    Ack = "sequence", Control = "sequence flags", Block = "ue block transmission part size " .. CELL .. "rnti sfn slot",
    Feedback = "ue block transmission missing", Grant = "ue " .. GRANT, SR = "ue sr", Time = "time",
    Camp = CELL, Configure = "size", RNTI = "rnti", PagingIdentity = "paging_id cycle", TimingAdvance = "command",
    Reset = "flags", Preamble = CELL .. "attempt preamble power flags", Skip = "block", Level = CELL .. "level",
    CellGone = CELL, SI = CELL .. "index", Paging = CELL .. "paging_id", Short = CELL .. "flags",
    Response = "attempt preamble flags ra_rnti " .. GRANT, Order = CELL .. "preamble", Sync = CELL .. "flags",
}

-- read adds the fields of a layout. It returns their values and the offset behind them, or nil.
local function read(tvb, at, stop, tree, layout)
    local values = {}
    for name in (layout or ""):gmatch("%S+") do
        if at + sizes[name] > stop then
            tree:add_proto_expert_info(bad)
            return nil
        end
        local range = tvb(at, sizes[name])
        tree:add(fields[name], range)
        values[name], at = sizes[name] <= 4 and range:uint(), at + sizes[name]
    end
    return values, at
end

local servers, partial, whole
function air.init() servers, partial, whole = {}, {}, {} end

local function to_mac(pinfo, root, uplink, rnti_type, rnti, v, pdu)
    if v.rat ~= 0 then return end
    local framed = ByteArray.new(string.format("6d61632d6e72 01 %02x %02x 02 %04x 03 %04x 07 %04x %04x 01",
        uplink and 0 or 1, rnti_type, rnti, v.ue % 65536, v.sfn, v.slot))
    framed:append(pdu)
    DissectorTable.try_heuristics("udp", framed:tvb("MAC PDU"), pinfo, root)
end

local function to_rrc(name, range, pinfo, root) Dissector.get("nr-rrc." .. name):call(range:tvb(), pinfo, root) end

-- join returns a block in the packet that completes it, and not in a retransmission.
local function join(pinfo, place, key, v, data)
    place = pinfo.number .. ":" .. place
    if not pinfo.visited and partial[key] ~= true then
        local parts = partial[key] or {}
        partial[key], parts[v.part] = parts, data:raw()
        local last = math.ceil(v.size / PART) - 1
        for i = 0, last do
            if not parts[i] then return nil end
        end
        partial[key], whole[place] = true, table.concat(parts, "", 0, last)
    end
    return whole[place] and ByteArray.new(whole[place], true)
end

local function message(tvb, at, stop, pinfo, root, tree)
    local head, start = read(tvb, at, stop, tree, "message ue")
    local name = head and messages[head.message]
    if not name then return nil end
    local v, rest = read(tvb, start, stop, tree, layouts[name])
    if not v or rest == stop then return name end
    local data = tvb(rest, stop - rest)
    if name == "Attach" then
        tree:add(fields.name, data)
    elseif name == "Preamble" then
        while v and rest < stop do v, rest = read(tvb, rest, stop, tree, "ssb preamble") end
    else
        tree:add(fields.data, data)
    end
    if name == "SI" and v.rat == 0 then
        to_rrc(v.index == 0 and "bcch.bch" or "bcch.dl.sch", data, pinfo, root)
    elseif name == "Paging" and v.rat == 0 then
        to_rrc("pcch", data, pinfo, root)
    elseif name == "Configure" and rest + v.size < stop then
        to_rrc("cellgroupconfig_msg", tvb(rest + v.size, stop - rest - v.size), pinfo, root)
    elseif name == "Response" then
        v.ue = head.ue
        to_mac(pinfo, root, false, 2, v.ra_rnti, v, data:bytes())
    end
    return name
end

local function datagram(tvb, at, stop, pinfo, root, summary)
    local tree = root:add(air, tvb(at, stop - at))
    local session = tostring(tvb(at + 10, 8):bytes())
    local h, body = read(tvb, at, stop, tree, "magic version kind length number token")
    local kind = kinds[h.kind] or "Unknown"
    if kind ~= "Data" or h.version ~= VERSION then
        if stop - body >= 8 and (kind == "Cookie" or kind == "Join") then read(tvb, body, stop, tree, "value") end
        if kind == "Join" then servers[session] = pinfo.dst_port end
        summary[#summary + 1] = kind
        return
    end
    -- Without the Join, the server is taken to have the default port, or else the lower one.
    local server = servers[session] or (pinfo.src_port == 38321 or pinfo.dst_port == 38321) and 38321
        or math.min(pinfo.src_port, pinfo.dst_port)
    local uplink = pinfo.dst_port == server
    while body < stop do
        local finish = body + 3 <= stop and body + 3 + tvb(body + 1, 2):uint()
        if not finish or finish > stop then return tree:add_proto_expert_info(bad) end
        local name = frames[tvb(body, 1):uint()] or "Unknown"
        local sub = tree:add(tvb(body, finish - body), name)
        sub:add(fields.frame, tvb(body, 1))
        local v, rest = read(tvb, body + 3, finish, sub, layouts[name])
        if v and name == "Control" and v.flags >= 0xc0 then
            name = message(tvb, rest, finish, pinfo, root, sub) or name
            sub:append_text(": " .. name)
        elseif v and rest < finish then
            local data = tvb(rest, finish - rest)
            sub:add(fields.data, data)
            local block = name == "Block" and join(pinfo, body, table.concat({ session, tostring(uplink), v.ue, v.block }, ":"), v, data)
            if block then to_mac(pinfo, root, uplink, 3, v.rnti, v, block) end
        end
        if summary[#summary] ~= name then summary[#summary + 1] = name end
        body = finish
    end
end

-- A capture taken before segmentation offload shows several datagrams in one UDP payload.
local function dissect(tvb, pinfo, root)
    local at, summary = 0, {}
    while tvb:len() - at >= HEADER and tvb(at, 2):uint() == MAGIC do
        local length = tvb(at + 4, 2):uint()
        if length < HEADER or length > 1452 or at + length > tvb:len() then break end
        datagram(tvb, at, at + length, pinfo, root, summary)
        at = at + length
    end
    if at == 0 then return false end
    if at < tvb:len() then root:add(air, tvb(at)):add_proto_expert_info(bad) end
    pinfo.cols.protocol = "ueemu-air"
    pinfo.cols.info:append(" [" .. table.concat(summary, ", ") .. "]")
    return true
end

function air.dissector(tvb, pinfo, root) return dissect(tvb, pinfo, root) and tvb:len() or 0 end
air:register_heuristic("udp", dissect)
DissectorTable.get("udp.port"):add(38321, air)
