/** The C# for subscriptions and live documents. */
export const SUBSCRIPTIONS = `/// <summary>A value of a topic. Pass its position as a subscription's start to go on after it.</summary>
public sealed record TopicItem<T>(T Value, TopicStart.After Position);

/// <summary>Where a subscription begins. Without one, it begins with the oldest value that is retained.</summary>
public abstract record TopicStart
{
    /// <summary>With what comes next.</summary>
    public sealed record Now : TopicStart;

    /// <summary>With the last few values.</summary>
    public sealed record Last(int Count) : TopicStart;

    /// <summary>After a position.</summary>
    public sealed record After(string Epoch, long Offset) : TopicStart;
}

internal static partial class Wire
{
    private sealed record Gap(long? Missed);

    private sealed record Batch(string Epoch, long Offset, JsonElement[] Values, Gap? Gap);

    internal static async IAsyncEnumerable<TopicItem<T>> SubscribeAsync<T>(HubConnection connection, string name, object?[] args, TopicStart? start, Action<long?>? onGap, [EnumeratorCancellation] CancellationToken token)
    {
        object? From() => start switch
        {
            TopicStart.Now => "now",
            TopicStart.Last last => new { last = last.Count },
            TopicStart.After after => new { epoch = after.Epoch, offset = after.Offset },
            _ => null,
        };
        await foreach (var item in KeepOpenAsync(connection, name, () => [.. args, From()], token).ConfigureAwait(false))
        {
            var batch = Read<Batch>(item);
            if (batch.Gap is not null)
            {
                if (onGap is null) throw new InvalidOperationException($"'{name}' has a gap, as values are no longer retained. Pass onGap to go on, or retain more.");
                onGap(batch.Gap.Missed);
            }
            var offset = batch.Offset - batch.Values.Length;
            foreach (var value in batch.Values) yield return new(Read<T>(value), new(batch.Epoch, ++offset));
            start = new TopicStart.After(batch.Epoch, batch.Offset);
        }
    }

    internal static async IAsyncEnumerable<T> FollowAsync<T>(HubConnection connection, string name, object?[] args, [EnumeratorCancellation] CancellationToken token)
    {
        object? state = null;
        await foreach (var item in KeepOpenAsync(connection, name, () => args, token).ConfigureAwait(false))
        {
            var edits = item.ValueKind == JsonValueKind.String ? JsonSerializer.Deserialize<JsonElement>(item.GetString()!) : item;
            foreach (var edit in ((List<object?>)Plain(edits)!).ConvertAll(it => (List<object?>)it!)) state = edit[0] is "replace" ? edit[1] : Edit(state, edit, 0);
            yield return Read<T>(JsonSerializer.SerializeToElement(state));
        }
    }

    private static object? Plain(JsonElement json)
    {
        if (json.ValueKind == JsonValueKind.Array) return new List<JsonElement>(json.EnumerateArray()).ConvertAll(Plain);
        // An edit can hold half of an emoji, which GetString refuses. Unescape reads every escape that JSON has.
        if (json.ValueKind == JsonValueKind.String) return System.Text.RegularExpressions.Regex.Unescape(json.GetRawText()[1..^1]);
        if (json.ValueKind != JsonValueKind.Object) return json;
        var fields = new Dictionary<string, object?>();
        foreach (var field in json.EnumerateObject()) fields[field.Name] = Plain(field.Value);
        return fields;
    }

    private static object? Edit(object? node, List<object?> edit, int depth)
    {
        static int Number(object? value) => ((JsonElement)value!).GetInt32();
        var path = (List<object?>)edit[1]!;
        if (depth < path.Count)
        {
            var removes = edit is ["delete", _] && depth == path.Count - 1;
            if (node is Dictionary<string, object?> fields)
            {
                var key = path[depth]!.ToString()!;
                if (removes) fields.Remove(key);
                else fields[key] = Edit(fields.GetValueOrDefault(key), edit, depth + 1);
            }
            else if (node is List<object?> items)
            {
                var index = Number(path[depth]);
                if (removes) items.RemoveAt(index);
                else items[index] = Edit(items[index], edit, depth + 1);
            }
            return node;
        }
        if (edit[0] is "set") return edit[2];
        var list = node as List<object?>;
        var at = edit[0] is "append" ? list?.Count ?? ((string)node!).Length : Number(edit[2]);
        var removed = edit[0] is not "delete" ? 0 : edit.Count > 3 ? Number(edit[3]) : 1;
        var skipped = edit[0] switch { "append" => 2, "insert" => 3, _ => edit.Count };
        var added = edit.GetRange(skipped, edit.Count - skipped);
        if (list is null) return ((string)node!).Remove(at, removed).Insert(at, string.Concat(added));
        list.RemoveRange(at, removed);
        list.InsertRange(at, added);
        return list;
    }

    // The server's texts for a handler or rule that threw, unless the text of a refusal follows.
    private static bool IsUnexpected(HubException error) => System.Text.RegularExpressions.Regex.IsMatch(error.Message,
        @"^(An unexpected error occurred invoking '.*?' on|Failed to invoke '.*?' due to an error on) the server[.](?! (Hub|InvalidData)Exception: )");

    // From half a second up to 30 s. The jitter keeps clients from all coming back at the same moment.
    private static TimeSpan BackOff(int attempt) =>
        TimeSpan.FromMilliseconds(Math.Min(30_000, 500 * Math.Pow(2, attempt)) * (0.25 + 0.75 * new Random().NextDouble()));

    // Opens a stream again each time that the client reconnects and, once it has had an item, when its handler fails.
    private static async IAsyncEnumerable<JsonElement> KeepOpenAsync(HubConnection connection, string name, Func<object?[]> args, [EnumeratorCancellation] CancellationToken token)
    {
        var begun = false;
        var attempt = 0;
        for (var ended = false; !ended;)
        {
            var hadItem = false;
            var back = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
            Task Reconnected(string? _) => Task.FromResult(back.TrySetResult(true));
            Task Closed(Exception? _) => Task.FromResult(back.TrySetResult(false));
            connection.Reconnected += Reconnected;
            connection.Closed += Closed;
            var items = connection.StreamAsyncCore<JsonElement>(name, args(), token).GetAsyncEnumerator(token);
            try
            {
                while (true)
                {
                    try
                    {
                        ended = !await items.MoveNextAsync().ConfigureAwait(false);
                        if (ended) break;
                    }
                    // A document that has failed sends its value first, so its error is final whatever its text.
                    catch (HubException error) when (begun && !hadItem && IsUnexpected(error))
                    {
                        using var waiting = CancellationTokenSource.CreateLinkedTokenSource(token);
                        await Task.WhenAny(back.Task, Task.Delay(BackOff(attempt++), waiting.Token)).ConfigureAwait(false);
                        waiting.Cancel();
                        token.ThrowIfCancellationRequested();
                        if (back.Task.IsCompleted && !back.Task.Result) throw;
                        break;
                    }
                    catch (Exception error) when (!token.IsCancellationRequested && (error is not HubException || error.Message.StartsWith("The server closed the connection", StringComparison.Ordinal)))
                    {
                        // Streams fail just before the state changes, and the state changes just before its event.
                        for (var quietSeconds = 0; quietSeconds < 2 && !back.Task.IsCompleted; quietSeconds = connection.State == HubConnectionState.Reconnecting ? 0 : quietSeconds + 1)
                        {
                            await Task.WhenAny(back.Task, Task.Delay(1000, token)).ConfigureAwait(false);
                            token.ThrowIfCancellationRequested();
                        }
                        if (back.Task.IsCompleted && back.Task.Result) break;
                        throw;
                    }
                    begun = hadItem = true;
                    attempt = 0;
                    yield return items.Current;
                }
            }
            finally
            {
                connection.Reconnected -= Reconnected;
                connection.Closed -= Closed;
                await items.DisposeAsync().ConfigureAwait(false);
            }
        }
    }
}`;
