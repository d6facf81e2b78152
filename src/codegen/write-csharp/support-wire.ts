/** The C# that calls and converters share. */
export const WIRE = `// Values are received as JSON and converted here. SignalR would only log a stream's item that does not fit its type.
internal static partial class Wire
{
    internal static readonly JsonSerializerOptions Options = new(JsonSerializerDefaults.Web) { Converters = { new DateConverter() } };

    internal static T Read<T>(object? value) =>
        value is JsonElement { ValueKind: not JsonValueKind.Undefined } json ? json.Deserialize<T>(Options)! : default!;

    internal static async Task<T> InvokeAsync<T>(HubConnection connection, string name, object?[] args, CancellationToken token) =>
        Read<T>(await connection.InvokeCoreAsync(name, typeof(JsonElement), args, token).ConfigureAwait(false));

    internal static async IAsyncEnumerable<T> StreamAsync<T>(HubConnection connection, string name, object?[] args, [EnumeratorCancellation] CancellationToken token)
    {
        await foreach (var item in connection.StreamAsyncCore<JsonElement>(name, args, token).ConfigureAwait(false)) yield return Read<T>(item);
    }

    internal static IDisposable On(HubConnection connection, string name, int count, Func<object?[], Task<object?>> handler) =>
        connection.On(name, JsonArguments(count), (args, _) => (Task)handler(args), handler);

    internal static IDisposable Answer(HubConnection connection, string name, int count, Func<object?[], Task<object?>> handler) =>
        connection.On(name, JsonArguments(count), (args, _) => handler(args), handler);

    private static Type[] JsonArguments(int count) => Array.ConvertAll(new int[count], _ => typeof(JsonElement));

    private sealed class DateConverter : JsonConverter<DateTimeOffset>
    {
        public override DateTimeOffset Read(ref Utf8JsonReader reader, Type type, JsonSerializerOptions options)
        {
            if (reader.TokenType != JsonTokenType.StartArray) return reader.GetDateTimeOffset();
            // MessagePack has a wall clock and an offset in minutes.
            var pair = JsonElement.ParseValue(ref reader);
            return new(pair[0].GetDateTimeOffset().DateTime, TimeSpan.FromMinutes(pair[1].GetInt32()));
        }

        public override void Write(Utf8JsonWriter writer, DateTimeOffset value, JsonSerializerOptions options) => writer.WriteStringValue(value);
    }

    internal abstract class EnumConverter<T>(params string[] names) : JsonConverter<T> where T : struct, Enum
    {
        public override T Read(ref Utf8JsonReader reader, Type type, JsonSerializerOptions options)
        {
            var name = reader.GetString();
            var index = Array.IndexOf(names, name);
            if (index < 0) throw new JsonException($"{type.Name} has no value '{name}'. Generate the client again.");
            return (T)Enum.ToObject(type, index);
        }

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => writer.WriteStringValue(names[(int)(object)value]);
    }

    internal abstract class UnionConverter<T>(string tag, params (object Value, Type Type)[] cases) : JsonConverter<T> where T : class
    {
        public override T? Read(ref Utf8JsonReader reader, Type type, JsonSerializerOptions options)
        {
            var json = JsonElement.ParseValue(ref reader);
            // A hub may send its properties in Pascal case under MessagePack.
            if (!json.TryGetProperty(tag, out var found)) json.TryGetProperty(char.ToUpperInvariant(tag[0]) + tag.Substring(1), out found);
            foreach (var (value, variant) in cases)
            {
                var matches = found.ValueKind == JsonValueKind.String
                    ? value.Equals(found.GetString())
                    : found.ToString() == JsonSerializer.SerializeToElement(value).ToString();
                if (matches) return (T?)json.Deserialize(variant, options);
            }
            throw new JsonException($"{type.Name} has no case whose {tag} is '{found}'. Generate the client again.");
        }

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => JsonSerializer.Serialize(writer, value, value.GetType(), options);
    }

    internal abstract class TupleConverter<T>(Func<JsonElement, T> read, Func<T, object?[]> write) : JsonConverter<T>
    {
        public override T Read(ref Utf8JsonReader reader, Type type, JsonSerializerOptions options) => read(JsonElement.ParseValue(ref reader));

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => JsonSerializer.Serialize(writer, write(value), options);
    }
}`;
