/** The C# that `--messagepack` adds. */
export const MESSAGEPACK = `/// <summary>MessagePack for the generated types.</summary>
public static class WireMessagePack
{
    /// <summary>Uses MessagePack, with the names, enums, unions and tuples that the contract has in JSON.</summary>
    public static IHubConnectionBuilder AddContractMessagePack(this IHubConnectionBuilder builder) =>
        builder.AddMessagePackProtocol(options => options.SerializerOptions = options.SerializerOptions.WithResolver(new Resolver()));

    private sealed class Resolver : IFormatterResolver
    {
        public global::MessagePack.Formatters.IMessagePackFormatter<T> GetFormatter<T>() => Formatter<T>.Instance;
    }

    // Values go by way of JSON, so that one set of attributes and converters serves both encodings.
    private sealed class Formatter<T> : global::MessagePack.Formatters.IMessagePackFormatter<T>
    {
        internal static readonly Formatter<T> Instance = new();

        public void Serialize(ref MessagePackWriter writer, T value, MessagePackSerializerOptions options)
        {
            if (value is byte[] bytes) writer.Write(bytes);
            else Pack(ref writer, JsonSerializer.SerializeToElement(value, Wire.Options));
        }

        public T Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options)
        {
            var buffer = new ArrayBufferWriter<byte>();
            using (var json = new Utf8JsonWriter(buffer)) Unpack(ref reader, json);
            return JsonSerializer.Deserialize<T>(buffer.WrittenSpan, Wire.Options)!;
        }
    }

    private static void Pack(ref MessagePackWriter writer, JsonElement json)
    {
        switch (json.ValueKind)
        {
            case JsonValueKind.Object:
                var fields = new List<JsonProperty>(json.EnumerateObject());
                writer.WriteMapHeader(fields.Count);
                foreach (var field in fields)
                {
                    writer.Write(field.Name);
                    Pack(ref writer, field.Value);
                }
                break;
            case JsonValueKind.Array:
                writer.WriteArrayHeader(json.GetArrayLength());
                foreach (var item in json.EnumerateArray()) Pack(ref writer, item);
                break;
            case JsonValueKind.String: writer.Write(json.GetString()); break;
            case JsonValueKind.Number when json.TryGetInt64(out var whole): writer.Write(whole); break;
            case JsonValueKind.Number: writer.Write(json.GetDouble()); break;
            case JsonValueKind.True or JsonValueKind.False: writer.Write(json.GetBoolean()); break;
            default: writer.WriteNil(); break;
        }
    }

    private static void Unpack(ref MessagePackReader reader, Utf8JsonWriter json)
    {
        switch (reader.NextMessagePackType)
        {
            case MessagePackType.Map:
                json.WriteStartObject();
                for (var left = reader.ReadMapHeader(); left > 0; left--)
                {
                    json.WritePropertyName(reader.ReadString()!);
                    Unpack(ref reader, json);
                }
                json.WriteEndObject();
                break;
            case MessagePackType.Array:
                json.WriteStartArray();
                for (var left = reader.ReadArrayHeader(); left > 0; left--) Unpack(ref reader, json);
                json.WriteEndArray();
                break;
            case MessagePackType.String: json.WriteStringValue(reader.ReadString()); break;
            case MessagePackType.Binary: json.WriteBase64StringValue(reader.ReadBytes()!.Value.ToArray()); break;
            case MessagePackType.Extension: json.WriteStringValue(reader.ReadDateTime()); break;
            case MessagePackType.Integer when reader.NextCode == MessagePackCode.UInt64: json.WriteNumberValue(reader.ReadUInt64()); break;
            case MessagePackType.Integer: json.WriteNumberValue(reader.ReadInt64()); break;
            case MessagePackType.Float: json.WriteNumberValue(reader.ReadDouble()); break;
            case MessagePackType.Boolean: json.WriteBooleanValue(reader.ReadBoolean()); break;
            default: reader.ReadNil(); json.WriteNullValue(); break;
        }
    }
}`;
